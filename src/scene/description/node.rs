//! TOML values that remember their file and line, so that `extends` can merge them and errors can
//! point at them.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::model::{SourceFile, closest_name};
use crate::scene::Files;
use crate::scene::animation::{Key, Track};
use crate::{Error, Result};

#[derive(Debug)]
pub struct Origin {
    pub path: PathBuf,
    pub source: SourceFile,
}

#[derive(Clone, Debug)]
pub enum Item {
    Text(String),
    Number(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<Node>),
}

#[derive(Clone, Debug)]
pub struct Node {
    /// Of the value, or of the list that holds it.
    pub key: String,
    pub item: Item,
    pub origin: Arc<Origin>,
    pub line: u32,
}

fn convert(key: &str, value: &Spanned<DeValue<'_>>, origin: &Arc<Origin>) -> Node {
    let item = match value.get_ref() {
        DeValue::String(text) => Item::Text(text.to_string()),
        DeValue::Integer(whole) => Item::Number(
            i128::from_str_radix(whole.as_str(), whole.radix())
                .map_or(f64::INFINITY, |whole| whole as f64),
        ),
        DeValue::Float(real) => Item::Number(real.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Item::Flag(*flag),
        DeValue::Datetime(date) => Item::Text(date.to_string()),
        DeValue::Array(items) => {
            Item::List(items.iter().map(|item| convert(key, item, origin)).collect())
        }
        DeValue::Table(table) => entries(table, origin),
    };
    Node {
        key: key.to_owned(),
        item,
        origin: origin.clone(),
        line: origin.source.line_of(value.span().start as u32),
    }
}

fn entries(table: &DeTable<'_>, origin: &Arc<Origin>) -> Item {
    Item::Table(table.iter().map(|(key, value)| convert(key.get_ref(), value, origin)).collect())
}

/// TOML reads `"shaders\new.vert"` as holding a line break. No value in a scene wants an escape but
/// `\"`, `\\` and `\u`, so any other backslash in double quotes is taken to part a Windows path.
fn with_windows_paths(text: &str) -> String {
    let mut fixed = String::new();
    let mut quote = None;
    let mut letters = text.chars();
    while let Some(letter) = letters.next() {
        fixed.push(letter);
        match (quote, letter) {
            (_, '\n') => quote = None,
            // A comment counts as a quote that only the end of the line closes.
            (None, '"' | '\'' | '#') => quote = Some(letter),
            (Some('"'), '\\') => {
                let rest = letters.as_str();
                let is_unicode = rest.starts_with('u')
                    && rest
                        .get(1..5)
                        .is_some_and(|code| code.bytes().all(|digit| digit.is_ascii_hexdigit()));
                if rest.starts_with(['"', '\\', '\n']) || is_unicode {
                    // The escaped letter is passed over, so that a `\"` does not end the string.
                    if let Some(escaped) = letters.next() {
                        fixed.push(escaped);
                    }
                } else {
                    fixed.push('\\');
                }
            }
            (Some(open @ ('"' | '\'')), _) if open == letter => quote = None,
            _ => {}
        }
    }
    fixed
}

impl Node {
    pub fn parse(path: &Path, name: String, text: &str) -> Result<Self> {
        let origin = Arc::new(Origin {
            path: path.to_owned(),
            source: SourceFile::new(name, &with_windows_paths(text)),
        });
        let table = DeTable::parse(&origin.source.text).map_err(|why| {
            let line = origin.source.line_of(why.span().map_or(0, |span| span.start as u32));
            Error::input(format!(
                "{}:{line}: not valid TOML: {}",
                origin.source.name,
                why.message()
            ))
        })?;
        Ok(Node {
            key: "the scene".into(),
            item: entries(table.get_ref(), &origin),
            origin: origin.clone(),
            line: 1,
        })
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.origin.source.name, self.line)
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{}: {message}", self.place()))
    }

    pub fn must_be<T>(&self, what: &str) -> Result<T> {
        Err(self.error(format!("`{}` must be {what}", self.key)))
    }

    /// Says where an error of something that this value names comes from.
    pub fn blame<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| match error {
            Error::File { .. } => self.error(error),
            other => other.within(self.place()),
        })
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        if let Item::Table(entries) = &self.item {
            entries.iter().find(|entry| entry.key == key)
        } else {
            None
        }
    }

    /// The value of a key, read by `read`, if the key is there.
    pub fn read<'n, T>(
        &'n self,
        key: &str,
        read: impl FnOnce(&'n Node) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn is_table(&self) -> bool {
        matches!(self.item, Item::Table(_))
    }

    pub fn table(&self) -> Result<&[Node]> {
        if let Item::Table(entries) = &self.item { Ok(entries) } else { self.must_be("a table") }
    }

    /// The entries of the table under a key; none if the key is missing.
    pub fn entries(&self, key: &str) -> Result<&[Node]> {
        Ok(self.read(key, Node::table)?.unwrap_or_default())
    }

    /// Checks that this is a table with no other keys.
    pub fn only(&self, known: &[&[&str]]) -> Result<&Self> {
        let known = known.concat();
        match self.table()?.iter().find(|entry| !known.contains(&&*entry.key)) {
            Some(entry) => Err(entry.unknown("key", &entry.key, known)),
            None => Ok(self),
        }
    }

    pub fn unknown<'k>(
        &self,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'k str>,
    ) -> Error {
        let known: Vec<&str> = known.into_iter().collect();
        self.error(match closest_name(name, known.iter().copied()) {
            Some(close) => format!("unknown {what} `{name}`; did you mean `{close}`?"),
            None if known.is_empty() => format!("unknown {what} `{name}`; the scene has none"),
            None => format!("unknown {what} `{name}`; expected one of {}", known.join(", ")),
        })
    }

    /// A single value counts as a list of one.
    pub fn list(&self) -> &[Node] {
        if let Item::List(items) = &self.item { items } else { std::slice::from_ref(self) }
    }

    pub fn text(&self) -> Result<&str> {
        if let Item::Text(text) = &self.item { Ok(text) } else { self.must_be("a string") }
    }

    /// A string, a number or a flag, as it would be typed.
    pub fn spelling(&self) -> Result<String> {
        match &self.item {
            Item::Text(text) => Ok(text.clone()),
            Item::Flag(flag) => Ok(u8::from(*flag).to_string()),
            Item::Number(number) => {
                // `1.0` and `1` are one number by now, but a macro must keep the type that was
                // written.
                let is_real = self.origin.source.line(self.line).contains(&format!("{number}."));
                Ok(if is_real { format!("{number:?}") } else { number.to_string() })
            }
            _ => self.must_be("a string or a number"),
        }
    }

    pub fn named<T: FromStr<Err = String>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|why| self.error(format!("`{}`: {why}", self.key)))
    }

    pub fn path(&self, files: &Files) -> Result<PathBuf> {
        Ok(files.locate(self.origin.path.parent().unwrap_or(Path::new("")), self.text()?))
    }

    pub fn flag(&self) -> Result<bool> {
        if let Item::Flag(flag) = self.item { Ok(flag) } else { self.must_be("true or false") }
    }

    pub fn positive(&self) -> Result<f64> {
        match self.item {
            Item::Number(number) if number > 0.0 && number.is_finite() => Ok(number),
            _ => self.must_be("a number above 0"),
        }
    }

    pub fn whole(&self) -> Result<u32> {
        match self.item {
            Item::Number(number) if f64::from(number as u32) == number => Ok(number as u32),
            _ => self.must_be("a whole number from 0 to 4294967295"),
        }
    }

    /// Nested lists are flattened.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        match &self.item {
            Item::Number(number) => Ok(vec![*number]),
            Item::Flag(flag) => Ok(vec![u8::from(*flag).into()]),
            Item::List(items) => {
                Ok(items.iter().map(Node::numbers).collect::<Result<Vec<_>>>()?.concat())
            }
            _ => self.must_be("a number or a list of numbers"),
        }
    }

    pub fn is_animation(&self) -> bool {
        self.get("keys").is_some_and(Node::is_table)
            || (self.get("from").is_some() && self.get("to").is_some())
    }

    /// Numbers, `{ from = …, to = … }` or `{ keys = { 0 = …, 30 = … } }`. Each value has one of
    /// `sizes`, unless that is empty.
    pub fn track(&self, sizes: &[usize]) -> Result<Track> {
        let mut size = None;
        let mut value = |node: &Node| {
            let numbers = node.numbers()?;
            if let Some(&wanted) = sizes.last()
                && !sizes.contains(&numbers.len())
            {
                return self.must_be(&crate::model::plural(wanted as u64, "number"));
            }
            // The first value sets the size for all the others.
            let first_size = *size.get_or_insert(numbers.len());
            if numbers.len() != first_size {
                return self.must_be("the same number of numbers throughout");
            }
            Ok(numbers)
        };
        if !self.is_table() {
            return value(self).map(Track::Still);
        }
        self.only(&[&["from", "to", "keys"]])?;
        match (self.get("from"), self.get("to"), self.entries("keys")?) {
            (Some(from), Some(to), []) => Ok(Track::Ramp(value(from)?, value(to)?)),
            (None, None, keys @ [_, ..]) => {
                let mut track = Vec::new();
                for key in keys {
                    let Ok(frame) = key.key.parse::<u32>() else {
                        return Err(
                            key.error(format!("`{}` is not the number of a frame", key.key))
                        );
                    };
                    track.push(Key { frame: frame.into(), value: value(key)? });
                }
                track.sort_by(|a, b| a.frame.total_cmp(&b.frame));
                Ok(Track::Keys(track))
            }
            _ => self.must_be("numbers, or have either `from` and `to` or `keys`"),
        }
    }

    /// This with `over` laid on it: tables merge key by key, and draws with the same label merge
    /// too. A list of draws gains the others; any other value is replaced.
    pub fn merged(&self, over: &Node) -> Node {
        let identity = |node: &Node| {
            if self.is_table() {
                Some(node.key.clone())
            } else {
                Some(node.get("label")?.text().ok()?.to_owned())
            }
        };
        let merge = |base: &[Node], over: &[Node]| {
            let mut merged = base.to_vec();
            for node in over {
                match merged[..base.len()]
                    .iter_mut()
                    .find(|old| identity(node).is_some() && identity(old) == identity(node))
                {
                    Some(old) => *old = old.merged(node),
                    None => merged.push(node.clone()),
                }
            }
            merged
        };
        // An animation, or a table that names its own file or shape, makes no sense in a mixture.
        let is_whole = self.is_animation()
            || over.is_animation()
            || over.get("file").or(over.get("shape")).is_some();
        let item = match (&self.item, &over.item) {
            (Item::Table(base), Item::Table(new)) if !is_whole => Item::Table(merge(base, new)),
            (Item::List(base), Item::List(new)) if matches!(&*over.key, "draw" | "passes") => {
                Item::List(merge(base, new))
            }
            _ => over.item.clone(),
        };
        Node { item, ..over.clone() }
    }

    /// A table with only some of this one's keys.
    pub fn keeping(&self, keys: &[&str]) -> Node {
        let kept =
            self.table().unwrap_or_default().iter().filter(|entry| keys.contains(&&*entry.key));
        Node {
            key: self.key.clone(),
            item: Item::Table(kept.cloned().collect()),
            origin: self.origin.clone(),
            line: self.line,
        }
    }
}
