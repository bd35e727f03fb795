//! Turns messages into bytes and back. Both ends come from one build, so fields have no tags.

pub trait Wire: Sized {
    fn put(&self, output: &mut Vec<u8>);
    /// Takes one off the front of `input`.
    fn take(input: &mut &[u8]) -> Option<Self>;
}

macro_rules! numbers {
    ($($ty:ty)*) => {$(
        impl Wire for $ty {
            fn put(&self, output: &mut Vec<u8>) {
                output.extend_from_slice(&self.to_ne_bytes());
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self::from_ne_bytes(*input.split_off(..size_of::<Self>())?.first_chunk()?))
            }
        }
    )*};
}
numbers!(u8 u32 i32 f64);

impl Wire for bool {
    fn put(&self, output: &mut Vec<u8>) {
        output.push(u8::from(*self));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some(u8::take(input)? != 0)
    }
}

impl Wire for String {
    fn put(&self, output: &mut Vec<u8>) {
        (self.len() as u32).put(output);
        output.extend_from_slice(self.as_bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let length = u32::take(input)? as usize;
        String::from_utf8(input.split_off(..length)?.to_vec()).ok()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, output: &mut Vec<u8>) {
        self.is_some().put(output);
        if let Some(value) = self {
            value.put(output);
        }
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        if bool::take(input)? { T::take(input).map(Some) } else { Some(None) }
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, output: &mut Vec<u8>) {
        (self.len() as u32).put(output);
        for item in self {
            item.put(output);
        }
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let count = u32::take(input)? as usize;
        let mut items = Vec::with_capacity(count.min(input.len()));
        for _ in 0..count {
            items.push(T::take(input)?);
        }
        Some(items)
    }
}

impl<T: Wire + Copy + Default, const N: usize> Wire for [T; N] {
    fn put(&self, output: &mut Vec<u8>) {
        for item in self {
            item.put(output);
        }
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let mut items = [T::default(); N];
        for item in &mut items {
            *item = T::take(input)?;
        }
        Some(items)
    }
}

/// Defines structs, whose fields are sent in order.
macro_rules! records {
    ($(
        $(#[$about:meta])*
        pub struct $name:ident { $($(#[$field_about:meta])* pub $field:ident: $ty:ty,)* }
    )*) => {$(
        $(#[$about])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name { $($(#[$field_about])* pub $field: $ty,)* }

        impl Wire for $name {
            fn put(&self, output: &mut Vec<u8>) {
                $(self.$field.put(output);)*
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                Some($name { $($field: Wire::take(input)?,)* })
            }
        }
    )*};
}

/// Defines enums, each of whose variants holds one value or none.
macro_rules! choices {
    ($(
        $(#[$about:meta])*
        pub enum $name:ident { $($(#[$own_about:meta])* $variant:ident $(($ty:ty))?,)* }
    )*) => {$(
        $(#[$about])*
        #[derive(Clone, Debug, PartialEq)]
        pub enum $name { $($(#[$own_about])* $variant $(($ty))?,)* }

        const _: () = {
            enum Tag { $($variant,)* }

            impl Wire for $name {
                fn put(&self, output: &mut Vec<u8>) {
                    match self {$(
                        $name::$variant { .. } => {
                            output.push(Tag::$variant as u8);
                            $(if let $name::$variant(value) = self {
                                <$ty as Wire>::put(value, output);
                            })?
                        }
                    )*}
                }

                fn take(input: &mut &[u8]) -> Option<Self> {
                    let tag = u8::take(input)?;
                    $(if tag == Tag::$variant as u8 {
                        return Some($name::$variant $((<$ty as Wire>::take(input)?))?);
                    })*
                    None
                }
            }
        };
    )*};
}

pub(super) use {choices, records};
