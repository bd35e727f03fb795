//! Some of a stage's invocations, as a bit for each.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InvocationSet {
    /// The first 64 invocations that `bits` covers, divided by 64.
    start: usize,
    bits: Vec<u64>,
}

impl InvocationSet {
    fn cover(&mut self, first: usize, last: usize) {
        if self.bits.is_empty() {
            self.start = first;
        }
        if first < self.start {
            self.bits.splice(0..0, std::iter::repeat_n(0, self.start - first));
            self.start = first;
        }
        self.bits.resize(self.bits.len().max(last + 1 - self.start), 0);
    }

    #[inline]
    pub fn insert(&mut self, invocation: u32) {
        let word = invocation as usize / 64;
        if word.wrapping_sub(self.start) >= self.bits.len() {
            self.cover(word, word);
        }
        self.bits[word - self.start] |= 1 << (invocation % 64);
    }

    pub fn add_all(&mut self, other: &InvocationSet) {
        if !other.is_empty() {
            self.cover(other.start, other.start + other.bits.len() - 1);
            for (own, bits) in self.bits[other.start - self.start..].iter_mut().zip(&other.bits) {
                *own |= bits;
            }
        }
    }

    #[inline]
    pub fn contains(&self, invocation: u32) -> bool {
        self.bits
            .get((invocation as usize / 64).wrapping_sub(self.start))
            .is_some_and(|bits| bits >> (invocation % 64) & 1 != 0)
    }

    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    pub fn count(&self) -> u64 {
        self.bits.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }

    /// In ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = u32> + '_ {
        let words = self.bits.iter().enumerate().filter(|(_, bits)| **bits != 0);
        words.flat_map(move |(word, &bits)| {
            (0..64)
                .filter(move |bit| bits >> bit & 1 != 0)
                .map(move |bit| (self.start + word) as u32 * 64 + bit)
        })
    }

    pub fn first(&self) -> Option<u32> {
        self.iter().next()
    }
}

impl Extend<u32> for InvocationSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, invocations: I) {
        for invocation in invocations {
            self.insert(invocation);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_grows_at_both_ends() {
        let mut set = InvocationSet::default();
        let mut other = InvocationSet::default();
        set.extend([5000, 70, 5000]);
        other.extend([3, 9001]);
        set.add_all(&other);
        assert_eq!(set.iter().collect::<Vec<_>>(), [3, 70, 5000, 9001]);
        assert_eq!(
            (set.count(), set.contains(70), set.contains(71), set.contains(1 << 20)),
            (4, true, false, false)
        );
    }
}
