//! The functions that stand in for GL's, each with its signature from the registry.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::Result;
use crate::registry::{Command, Declaration, Registry};
use crate::table::{Action, Table};

struct Hooked<'r> {
    command: &'r Command,
    /// The command that the table names, whose names for the parameters its handler uses.
    named_like: &'r Command,
    action: &'r Action,
}

/// The components that a command such as `glColor3f` or `glVertexAttrib4sv` is given, as a slice.
fn components(parameters: &[Declaration]) -> Result<String> {
    let last = parameters.last().ok_or("`$components` needs a parameter")?;
    if last.indirection > 0 {
        let length = last.length.ok_or("`$components` needs a fixed length")?;
        let array = format!("({} as *const [{}; {length}])", last.name, last.base);
        return Ok(format!("&{array}.read_unaligned()"));
    }
    let is_component = |own: &&Declaration| !matches!(&*own.name, "index" | "target");
    let names: Vec<&str> = parameters.iter().filter(is_component).map(|own| &*own.name).collect();
    Ok(format!("&[{}]", names.join(", ")))
}

impl Hooked<'_> {
    /// What the hook does, given GL's own function as `real`.
    fn body(&self, number: usize, arguments: &str) -> Result<String> {
        let (condition, handler) = match self.action {
            Action::Harmless => return Ok(format!("real({arguments})")),
            Action::Changes(changes) => {
                return Ok(format!("let result = real({arguments}); mark({changes}); result"));
            }
            Action::Handled { condition, handler } => (condition, handler),
        };
        let mut handler = handler.clone();
        if handler.contains("$components") {
            handler = handler.replace("$components", &components(&self.named_like.parameters)?);
        }
        let condition = condition.as_deref().unwrap_or("true");
        let (forward, end) = match self.command.result.passed_as() {
            "()" => (format!("{{ real({arguments}); 0 }}"), ";"),
            _ => (format!("real({arguments}) as usize"), " as _"),
        };
        Ok(format!(
            "if !({condition}) {{ return real({arguments}); }}\n\
             handle(&ENTRIES[{number}], &|| {forward}, &|call| {handler}){end}"
        ))
    }

    fn write(&self, number: usize, text: &mut String) -> Result<()> {
        let name = self.command.name();
        let result = self.command.result.passed_as();
        let names: Vec<&str> = self.named_like.parameters.iter().map(|own| &*own.name).collect();
        let types = self.command.parameters.iter().map(Declaration::passed_as);
        let typed: Vec<String> =
            names.iter().zip(types).map(|(name, ty)| format!("{name}: {ty}")).collect();
        let arguments = names.join(", ");
        let parameters = typed.join(", ");
        let signature = format!("({parameters}) -> {result}");
        let body = self.body(number, &arguments)?;
        writeln!(
            text,
            "#[inline(never)]\n\
             unsafe fn hook{number}(real: usize, {parameters}) -> {result} {{ unsafe {{\n\
                 if real == 0 {{ return Default::default(); }}\n\
                 let real: unsafe extern \"C-unwind\" fn{signature} = transmute(real);\n\
                 {body}\n\
             }} }}\n\
             #[unsafe(no_mangle)]\n\
             unsafe extern \"C-unwind\" fn {name}{signature} {{\n\
                 unsafe {{ hook{number}(ENTRIES[{number}].linked(), {arguments}) }}\n\
             }}\n\
             unsafe extern \"C-unwind\" fn handed{number}{signature} {{\n\
                 unsafe {{ hook{number}(ENTRIES[{number}].handed(), {arguments}) }}\n\
             }}"
        )?;
        Ok(())
    }
}

pub fn generate(registries: &[&Registry], table: &Table) -> Result<String> {
    let unclassified = Action::Changes("EVERYTHING".to_owned());
    let mut hooked: BTreeMap<&str, Hooked<'_>> = BTreeMap::new();
    let mut harmless: BTreeSet<&str> = BTreeSet::new();
    let mut unused: BTreeSet<usize> = (0..table.rules.len()).collect();
    for registry in registries {
        for (name, command) in &registry.commands {
            let alias = command.alias.as_ref().and_then(|alias| registry.commands.get(alias));
            let alias = alias.filter(|alias| alias.parameters.len() == command.parameters.len());
            let candidates = alias.into_iter().chain([command]);
            let found = candidates
                .filter_map(|own| Some((own, table.find(own.name())?)))
                .min_by_key(|&(_, rule)| rule);
            let (named_like, action) = match found {
                Some((own, rule)) => {
                    unused.remove(&rule);
                    (own, &table.rules[rule].action)
                }
                None if registry.prefix == "gl" => (command, &unclassified),
                // A window system's call matters only if the table names it.
                None => continue,
            };
            if matches!(action, Action::Harmless) {
                harmless.insert(name);
            } else {
                hooked.insert(name, Hooked { command, named_like, action });
            }
        }
    }
    if let Some(&rule) = unused.first() {
        return Err(format!("no command fits {:?}", table.rules[rule].patterns).into());
    }
    let mut text = String::new();
    let mut list = String::new();
    for (number, (name, hook)) in hooked.iter().enumerate() {
        hook.write(number, &mut text).map_err(|why| format!("{name}: {why}"))?;
        writeln!(list, "Entry::new(c\"{name}\", handed{number} as *const ()),")?;
    }
    writeln!(text, "pub static ENTRIES: [Entry; {}] = [\n{list}];", hooked.len())?;
    writeln!(text, "pub static HARMLESS: &[&str] = &{:?};", Vec::from_iter(harmless))?;
    Ok(text)
}
