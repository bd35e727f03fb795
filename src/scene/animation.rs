//! Numbers that change from frame to frame.

/// A frame, as a place in the whole scene.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub frame: u32,
    pub frames: u32,
    pub seconds: f64,
}

impl Moment {
    pub const START: Moment = Moment { frame: 0, frames: 1, seconds: 0.0 };
}

#[derive(Clone, Debug, PartialEq)]
pub enum Track {
    Still(Vec<f64>),
    /// From the first frame to the last, however many there are.
    Ramp(Vec<f64>, Vec<f64>),
    /// Values at ascending frames, with straight lines between them. They all have one length.
    Keys(Vec<Key>),
}

/// A track's value at one frame.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    pub frame: f64,
    pub value: Vec<f64>,
}

fn blend(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from * (1.0 - share) + to * share).collect()
}

impl Track {
    pub fn is_still(&self) -> bool {
        matches!(self, Track::Still(_))
    }

    pub fn at(&self, moment: Moment) -> Vec<f64> {
        let frame = f64::from(moment.frame);
        match self {
            Track::Still(value) => value.clone(),
            Track::Ramp(from, to) => blend(from, to, frame / f64::from(moment.frames.max(2) - 1)),
            Track::Keys(keys) => match keys.partition_point(|key| key.frame <= frame) {
                // Before the first key and after the last, the value stands still.
                0 => keys[0].value.clone(),
                next if next == keys.len() => keys[next - 1].value.clone(),
                next => {
                    let from = &keys[next - 1];
                    let to = &keys[next];
                    blend(&from.value, &to.value, (frame - from.frame) / (to.frame - from.frame))
                }
            },
        }
    }

    /// The first `N` numbers; a single one stands for all of them.
    pub fn array<const N: usize>(&self, moment: Moment) -> [f64; N] {
        let numbers = self.at(moment);
        std::array::from_fn(|at| numbers.get(at).or(numbers.first()).copied().unwrap_or(0.0))
    }
}
