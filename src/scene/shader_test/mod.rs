//! `.shader_test` files, the format of piglit and Mesa: shaders, vertex data, and commands that
//! draw and probe.

mod commands;
mod probe;
mod runner;
mod textures;
mod uniforms;
mod vertex_data;
mod words;

use std::sync::Arc;

use super::Options;
use crate::glsl::ProgramCache;
use crate::model::{Draw, GeometryParameters, Mode, Program, SourceFile, Stage};
use crate::{Error, Result};
pub use probe::Probe;

/// What a test needs of the driver.
#[derive(Clone, Debug, PartialEq)]
pub enum Requirement {
    Extension {
        name: String,
        wanted: bool,
    },
    /// `GL`, `GLSL`, `GL ES` or `GLSL ES` in hundredths, or a limit such as
    /// `GL_MAX_VARYING_COMPONENTS`.
    Number {
        name: String,
        comparison: String,
        value: i64,
    },
}

#[derive(Clone, Debug)]
pub enum Action {
    Clear { color: [f32; 4], depth: f32 },
    Draw(Box<Draw>),
    Probe(Probe),
}

/// What the `[test]` section does, in order.
#[derive(Clone, Debug, Default)]
pub struct Script {
    pub actions: Vec<Action>,
    /// The test passes if the program does not link.
    pub expects_link_error: bool,
    /// The first command that cannot be run. Nothing after it is in `actions`.
    pub unsupported: Option<String>,
}

impl Script {
    /// Each draw carries the clear that comes before it.
    pub fn draws(&self) -> Vec<Draw> {
        let mut draws = Vec::new();
        let mut clear = None;
        for action in &self.actions {
            match action {
                Action::Clear { color, depth } => clear = Some((*color, *depth)),
                Action::Draw(draw) => {
                    let mut draw = Draw::clone(draw);
                    (draw.state.clear_color, draw.state.clear_depth) = clear.take().unzip();
                    draws.push(draw);
                }
                Action::Probe(_) => {}
            }
        }
        draws
    }
}

/// A line of a section without its comment, and its number in the file.
type Line = (u32, String);

#[derive(Clone, Debug)]
pub struct ShaderTest {
    name: String,
    program: Program,
    pub requirements: Vec<Requirement>,
    pub size: [u32; 2],
    /// Why the file cannot be run, if that shows before its commands.
    pub unsupported: Option<String>,
    vertex_data: Vec<Line>,
    commands: Vec<Line>,
}

const SECTION_LIMIT: usize = 64;

const PASSTHROUGH: &str = "#if __VERSION__ >= 130\nin vec4 piglit_vertex;\n\
    #else\nattribute vec4 piglit_vertex;\n#endif\n\
                           void main() { gl_Position = piglit_vertex; }\n";

/// `1.50` and `3.2` as 150 and 320.
fn hundredths(text: &str) -> Option<i64> {
    text.parse::<f64>().ok().map(|version| (version * 100.0).round() as i64)
}

/// Reads one line of a `[geometry layout]` section into `layout`.
fn read_layout_line(line: &str, layout: &mut GeometryParameters) -> Result<(), String> {
    let primitive = |name: &str| name.trim_end_matches("_ARB").parse().map(Mode::primitive);
    match line.split_whitespace().collect::<Vec<_>>().as_slice() {
        ["input", "type", name] => layout.input = Some(primitive(name)?),
        ["output", "type", name] => layout.output = Some(primitive(name)?),
        ["vertices", "out", count] => {
            let count = count.parse().map_err(|_| format!("`{count}` is no count"))?;
            layout.max_vertices = Some(count);
        }
        _ => return Err(format!("`{line}` is not part of a geometry layout")),
    }
    Ok(())
}
impl ShaderTest {
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let mut test = ShaderTest {
            name: name.to_owned(),
            program: Program::default(),
            requirements: Vec::new(),
            size: [250, 250],
            unsupported: None,
            vertex_data: Vec::new(),
            commands: Vec::new(),
        };
        let lines: Vec<(u32, &str)> = (1..).zip(text.lines()).collect();
        let mut sections = 0;
        for section in lines.chunk_by(|_, (_, line)| !line.starts_with('[')) {
            let (first, heading) = section[0];
            let body = &section[1..];
            let Some((title, _)) = heading.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            else {
                continue;
            };
            sections += 1;
            if sections > SECTION_LIMIT {
                return Err(Error::input(format!(
                    "{name}: the file has over {SECTION_LIMIT} sections"
                )));
            }
            let plain = body.iter().map(|(number, line)| {
                (*number, line.split('#').next().unwrap_or("").trim().to_owned())
            });
            let plain: Vec<Line> = plain.filter(|(_, line)| !line.is_empty()).collect();
            // Blank lines stand for what comes before, so that lines count as in the whole file.
            let code: String = body.iter().map(|(_, line)| format!("{line}\n")).collect();
            let mut add = |stage: Stage, code: &str| {
                test.program
                    .add_unit(stage, SourceFile::new(name, &("\n".repeat(first as usize) + code)))
            };
            match title {
                "vertex shader" => add(Stage::Vertex, &code),
                "vertex shader passthrough" => add(Stage::Vertex, PASSTHROUGH),
                "geometry shader" => add(Stage::Geometry, &code),
                "fragment shader" => add(Stage::Fragment, &code),
                "require" => test.require(&plain)?,
                "geometry layout" => test.geometry_layout(&plain)?,
                "vertex data" => test.vertex_data = plain,
                "test" => test.commands.extend(plain),
                other => {
                    let why = format!("{name}:{first}: the section [{other}] is not supported");
                    test.unsupported.get_or_insert(why);
                }
            }
        }
        if sections == 0 {
            return Err(Error::input(format!(
                "{name}: not a .shader_test file: there is no section such as [vertex shader]"
            )));
        }
        if !test.program.has(Stage::FIRST) {
            test.unsupported.get_or_insert(format!(
                "{name}: there is no vertex shader, and fixed-function vertices are not supported"
            ));
        }
        test.program.units.sort_by_key(|unit| unit.stage);
        Ok(test)
    }

    fn fault(&self, line: u32, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{}:{line}: {message}", self.name))
    }

    fn require(&mut self, lines: &[Line]) -> Result<()> {
        for (number, line) in lines {
            let words: Vec<&str> = line
                .split_whitespace()
                .filter(|word| !matches!(*word, "CORE" | "COMPAT" | "INT"))
                .collect();
            match words.as_slice() {
                ["SIZE", width, height] => match (width.parse(), height.parse()) {
                    (Ok(width @ 1..=8192), Ok(height @ 1..=8192)) => self.size = [width, height],
                    _ => {
                        return Err(
                            self.fault(*number, "SIZE takes a width and a height from 1 to 8192")
                        );
                    }
                },
                [name] if name.trim_start_matches('!').starts_with("GL_") => {
                    self.requirements.push(Requirement::Extension {
                        name: name.trim_start_matches('!').to_owned(),
                        wanted: !name.starts_with('!'),
                    });
                }
                [name @ .., comparison @ (">=" | ">" | "==" | "<=" | "<" | "!="), value]
                    if line.starts_with("GL") || line.starts_with("INT") =>
                {
                    let name = name.join(" ");
                    let value = if name.starts_with("GL_") {
                        value.parse().ok()
                    } else {
                        hundredths(value)
                    };
                    let value = value.ok_or_else(|| {
                        self.fault(*number, format!("`{line}` does not end in a number"))
                    })?;
                    // The version that a test asks for is that of its shaders with no `#version`.
                    if name.starts_with("GLSL") && matches!(*comparison, ">=" | "==") {
                        let profile = if name.ends_with("ES") && value > 100 { " es" } else { "" };
                        self.program.default_version = Some(format!("{value}{profile}"));
                    }
                    self.requirements.push(Requirement::Number {
                        name,
                        comparison: (*comparison).to_owned(),
                        value,
                    });
                }
                ["SSO", "ENABLED"] | ["SPIRV", "ONLY"] => {
                    let why = format!("{}:{number}: `{line}` is not supported", self.name);
                    self.unsupported.get_or_insert(why);
                }
                // piglit's runner passes over what it does not know, and its tests keep remarks
                // here.
                _ => {}
            }
        }
        Ok(())
    }

    fn geometry_layout(&mut self, lines: &[Line]) -> Result<()> {
        let mut layout = GeometryParameters::default();
        for (number, line) in lines {
            read_layout_line(line, &mut layout).map_err(|why| self.fault(*number, why))?;
        }
        self.program.geometry = layout;
        Ok(())
    }

    pub fn checks_linking(&self) -> bool {
        self.commands.iter().any(|(_, line)| line.starts_with("link "))
    }

    pub fn program(&self, options: &Options) -> Arc<Program> {
        let mut program = self.program.clone();
        program.defines.clone_from(&options.defines);
        program.default_version = options.glsl_version.clone().or(program.default_version);
        Arc::new(program)
    }

    pub fn script(&self, options: &Options, cache: &ProgramCache) -> Result<Script> {
        if self.unsupported.is_some() {
            return Ok(Script { unsupported: self.unsupported.clone(), ..Script::default() });
        }
        if self.commands.iter().any(|(_, line)| line.starts_with("link error")) {
            return Ok(Script { expects_link_error: true, ..Script::default() });
        }
        commands::interpret(self, &*cache.compiled(&self.program(options))?)
    }
}
