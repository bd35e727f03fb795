//! The stages by name, and a map with a place for each. What sets one stage apart is in
//! `crate::stage`.

use std::ops::{Index, IndexMut};

use super::gl_enum::gl_enum;

gl_enum! {
    /// A shader stage. Stages compare in the order of the pipeline.
    #[non_exhaustive]
    Stage {
        /// Runs once for each vertex.
        Vertex = 0x8B31 "vertex",
        /// Runs for each primitive, and emits others.
        Geometry = 0x8DD9 "geometry",
        /// Fragment shaders are checked and drawn with, never executed.
        Fragment = 0x8B30 "fragment",
    }
}

impl Stage {
    /// The stage that every draw starts with.
    #[doc(hidden)]
    pub const FIRST: Stage = Stage::ALL[0];
}

/// Something for each of some stages. It is read in the order of the pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PerStage<T>([Option<T>; Stage::ALL.len()]);

impl<T> Default for PerStage<T> {
    fn default() -> Self {
        PerStage(std::array::from_fn(|_| None))
    }
}

impl<T> PerStage<T> {
    #[inline]
    pub fn get(&self, stage: Stage) -> Option<&T> {
        self.0[stage as usize].as_ref()
    }

    fn place(&mut self, stage: Stage) -> &mut Option<T> {
        &mut self.0[stage as usize]
    }

    pub fn has(&self, stage: Stage) -> bool {
        self.get(stage).is_some()
    }

    pub fn insert(&mut self, stage: Stage, value: T) {
        *self.place(stage) = Some(value);
    }

    pub fn remove(&mut self, stage: Stage) -> Option<T> {
        self.place(stage).take()
    }

    /// The stage's value, which starts as the default.
    pub fn entry(&mut self, stage: Stage) -> &mut T
    where
        T: Default,
    {
        self.place(stage).get_or_insert_default()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Stage, &T)> {
        Stage::ALL.iter().filter_map(|&stage| Some((stage, self.get(stage)?)))
    }

    pub fn stages(&self) -> impl DoubleEndedIterator<Item = Stage> {
        self.iter().map(|(stage, _)| stage)
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.0.iter().flatten()
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().flatten()
    }

    /// The nearest earlier stage that is here.
    pub fn before(&self, stage: Stage) -> Option<Stage> {
        self.stages().rfind(|&other| other < stage)
    }

    /// The nearest later stage that is here.
    pub fn after(&self, stage: Stage) -> Option<Stage> {
        self.stages().find(|&other| other > stage)
    }
}

/// For a stage that is known to be there.
impl<T> Index<Stage> for PerStage<T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, stage: Stage) -> &T {
        self.get(stage).expect("the stage is there")
    }
}

impl<T> IndexMut<Stage> for PerStage<T> {
    #[track_caller]
    fn index_mut(&mut self, stage: Stage) -> &mut T {
        self.place(stage).as_mut().expect("the stage is there")
    }
}

impl<T> FromIterator<(Stage, T)> for PerStage<T> {
    fn from_iter<I: IntoIterator<Item = (Stage, T)>>(entries: I) -> Self {
        let mut map = PerStage::default();
        for (stage, value) in entries {
            map.insert(stage, value);
        }
        map
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_pass_over_the_stages_that_are_missing() {
        let map: PerStage<char> =
            [(Stage::Fragment, 'f'), (Stage::Vertex, 'v')].into_iter().collect();
        assert_eq!(map.values().collect::<String>(), "vf");
        assert_eq!(map.before(Stage::Fragment), Some(Stage::Vertex));
        assert_eq!(map.after(Stage::Vertex), Some(Stage::Fragment));
        assert_eq!(map.before(Stage::Vertex), None);
        assert_eq!(map.get(Stage::Geometry), None);
    }
}
