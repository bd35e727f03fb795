//! Typed numbers for the things in a stage's tables, so that one kind cannot stand in for another.

/// Declares a handle. It indexes any list that has one entry for each thing of its kind.
macro_rules! handle {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// Every handle in order, to be zipped with a list.
            pub fn all() -> impl Iterator<Item = Self> + Clone {
                (0..).map($name)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<T> std::ops::Index<$name> for Vec<T> {
            type Output = T;

            #[inline]
            fn index(&self, handle: $name) -> &T {
                &self[handle.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for Vec<T> {
            #[inline]
            fn index_mut(&mut self, handle: $name) -> &mut T {
                &mut self[handle.index()]
            }
        }
    };
}

handle! {
    /// A variable of one stage. The compiler and a trace's tables number them alike.
    VariableId
}

handle! {
    /// A function of one stage.
    FunctionId
}

handle! {
    /// A place in one stage's source at which something is recorded. Each flavour has its own.
    SiteId
}
