//! The constants, and the functions that the shim itself calls. Only those that its source names
//! are generated.

use crate::registry::{Command, Declaration, Registry};

/// More values than any query of the shim's gives: a `mat4` has this many.
const ANSWER_LENGTH: usize = 16;

pub fn constants(registry: &Registry) -> String {
    let line = |(name, value): (&String, &u32)| format!("pub const {name}: u32 = {value:#x};\n");
    registry.constants.iter().map(line).collect()
}

/// The registry uses `GLint` for names, sizes and enums alike, and the shim passes no negative one.
fn base_type(declaration: &Declaration) -> &'static str {
    match declaration.base {
        _ if declaration.indirection > 1 => "usize",
        "i32" => "u32",
        "" if declaration.indirection > 0 => "u8",
        "" => "()",
        other => other,
    }
}

fn full_type(declaration: &Declaration) -> String {
    let base = base_type(declaration);
    match declaration.indirection {
        0 => base.to_owned(),
        // What is pointed to is a handle's own business.
        1 if base == "usize" => base.to_owned(),
        _ if declaration.is_const => format!("*const {base}"),
        _ => format!("*mut {base}"),
    }
}

fn parameter_list(parameters: &[Declaration]) -> String {
    parameters.iter().map(|own| format!("{}: {}, ", own.name, full_type(own))).collect()
}

/// Calls the driver's function with arguments of the parameters' own names.
fn invocation(command: &Command) -> String {
    let parameters = parameter_list(&command.parameters);
    let arguments: String =
        command.parameters.iter().map(|own| format!("{}, ", own.name)).collect();
    format!(
        "let result = match SYMBOL_{}.address() {{\n\
             0 => unsafe {{ zeroed() }},\n\
             real => unsafe {{ transmute::<usize, unsafe extern \"C\" fn({parameters}) -> {}>\
                 (real)({arguments}) }},\n\
         }};\n",
        command.name(),
        full_type(&command.result)
    )
}

/// The commands whose name, without `prefix`, stands as `module::Name` somewhere in `source`.
fn used<'r>(
    registry: &'r Registry,
    prefix: &str,
    module: &str,
    source: &'r str,
) -> Vec<(&'r str, &'r Command)> {
    let calls = source.split(&format!("{module}::")).skip(1).collect::<Vec<_>>();
    let mut names: Vec<&str> = calls
        .into_iter()
        .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .collect();
    names.sort_unstable();
    names.dedup();
    let command = |name: &'r str| Some((name, registry.commands.get(&format!("{prefix}{name}"))?));
    names.into_iter().filter_map(command).collect()
}

/// A symbol for each command, and a list of them all.
fn symbols(commands: &[(&str, &Command)]) -> String {
    let names = || commands.iter().map(|(_, command)| command.name());
    let each =
        names().map(|name| format!("static SYMBOL_{name}: Symbol = Symbol::new(c\"{name}\");\n"));
    let list: String = names().map(|name| format!("&SYMBOL_{name}, ")).collect();
    each.chain([format!("pub static SYMBOLS: &[&Symbol] = &[{list}];\n")]).collect()
}

/// One that takes no pointer and no handle is safe.
pub fn functions(registry: &Registry, module: &str, source: &str) -> String {
    let function = |(name, command): (&str, &Command)| {
        let is_plain = |own: &Declaration| own.indirection == 0 && own.base != "usize";
        let safety = if command.parameters.iter().all(is_plain) { "" } else { "unsafe " };
        format!(
            "pub {safety}fn {name}({}) -> {} {{\n{}result }}\n",
            parameter_list(&command.parameters),
            full_type(&command.result),
            invocation(command)
        )
    };
    let commands = used(registry, registry.prefix, module, source);
    commands.iter().copied().map(function).chain([symbols(&commands)]).collect()
}

/// `glGetFoo(…, answer)` becomes `ask::Foo(…)`, which returns the answer.
pub fn queries(registry: &Registry, source: &str) -> String {
    let query = |(name, command): (&str, &Command)| {
        let (last, others) = command.parameters.split_last()?;
        Some(format!(
            "pub fn {name}({}) -> [{}; {ANSWER_LENGTH}] {{\n\
             let mut answer = [Default::default(); {ANSWER_LENGTH}];\n\
             let {} = answer.as_mut_ptr();\n{}answer }}\n",
            parameter_list(others),
            base_type(last),
            last.name,
            invocation(command)
        ))
    };
    let commands = used(registry, "glGet", "ask", source);
    commands.iter().copied().filter_map(query).chain([symbols(&commands)]).collect()
}
