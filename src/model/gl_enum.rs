//! Enums that mirror GL's, with GL's numbers for the driver and the trace, and lower-case names for
//! people.

macro_rules! gl_enum {
    (
        $(#[$meta:meta])*
        $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $code:literal $text:literal,)* }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $name { $($(#[$variant_meta])* $variant,)* }

        impl $name {
            /// Every variant, in order.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            /// Its number in a trace, which is GL's own wherever GL has one.
            pub fn code(self) -> u32 {
                match self { $(Self::$variant => $code,)* }
            }

            /// The variant with this [number](Self::code), if there is one.
            pub fn from_code(code: u32) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.code() == code)
            }

            /// In lower case, as users write it.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                let lower = text.to_ascii_lowercase();
                let wanted = lower.strip_prefix("gl_").unwrap_or(&lower);
                Self::ALL.iter().copied().find(|variant| variant.name() == wanted).ok_or_else(|| {
                    let names: Vec<&str> = Self::ALL.iter().map(|variant| variant.name()).collect();
                    format!("`{text}` is not one of {}", names.join(", "))
                })
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }
    };
}

pub(super) use gl_enum;
