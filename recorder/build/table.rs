//! Reads `shim/calls.txt`, which says what each command means to the shim.

use std::collections::BTreeMap;

use crate::Result;

pub enum Action {
    Harmless,
    /// An expression for the `Changes` that it makes.
    Changes(String),
    /// An expression that handles it, if a condition holds.
    Handled {
        condition: Option<String>,
        handler: String,
    },
}

pub struct Rule {
    /// Each may have `*`, for any run of letters.
    pub patterns: Vec<String>,
    pub action: Action,
}

pub struct Table {
    pub rules: Vec<Rule>,
    /// For each pattern with no `*`, its rule.
    exact: BTreeMap<String, usize>,
}

/// `a{b,c}` stands for `ab` and `ac`.
fn expanded(pattern: &str) -> Vec<String> {
    let Some((before, rest)) = pattern.split_once('{') else { return vec![pattern.to_owned()] };
    let (choices, after) = rest.split_once('}').unwrap_or((rest, ""));
    choices.split(',').flat_map(|choice| expanded(&format!("{before}{choice}{after}"))).collect()
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let Some(tail) = name.strip_prefix(start) else { return false };
    (0..=tail.len()).any(|skipped| matches(rest, &tail[skipped..]))
}

impl Action {
    fn parse(text: &str) -> Self {
        if text == "harmless" {
            return Action::Harmless;
        }
        if let Some(changes) = text.strip_prefix("changes ") {
            return Action::Changes(changes.to_owned());
        }
        let (condition, handler) = match text.strip_prefix("if ").and_then(|t| t.split_once(": ")) {
            Some((condition, handler)) => (Some(condition.to_owned()), handler),
            None => (None, text),
        };
        Action::Handled { condition, handler: handler.to_owned() }
    }
}

impl Table {
    pub fn parse(text: &str) -> Result<Self> {
        let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with('#')).collect();
        let joined = lines.join("\n").replace("\n ", " ");
        let mut table = Table { rules: Vec::new(), exact: BTreeMap::new() };
        for line in joined.lines().filter(|line| !line.is_empty()) {
            let (names, action) = line.split_once("=>").ok_or(format!("no `=>` in: {line}"))?;
            let patterns: Vec<String> = names.split_whitespace().flat_map(expanded).collect();
            for pattern in patterns.iter().filter(|pattern| !pattern.contains('*')) {
                table.exact.entry(pattern.clone()).or_insert(table.rules.len());
            }
            table.rules.push(Rule { patterns, action: Action::parse(action.trim()) });
        }
        Ok(table)
    }

    /// The number of the first rule that names a command.
    pub fn find(&self, name: &str) -> Option<usize> {
        let exact = self.exact.get(name).copied();
        let earlier = &self.rules[..exact.unwrap_or(self.rules.len())];
        let fits = |pattern: &String| pattern.contains('*') && matches(pattern, name);
        earlier.iter().position(|rule| rule.patterns.iter().any(fits)).or(exact)
    }
}
