//! The commands of a `[test]` section that set state and draw.

use glam::Mat4;
use glam::camera::rh::proj::opengl;

use super::runner::Runner;
use super::words::{Outcome, Refusal, numbers};
use super::{Action, Probe, Script, ShaderTest, textures, uniforms, vertex_data};
use crate::Result;
use crate::glsl::Compiled;
use crate::glsl::tree::Variable;
use crate::model::{
    Attribute, AttributeArray, AttributeSource, Basic, Compare, Draw, Indices, Mode, Scalar, Type,
    Value,
};

pub fn interpret(test: &ShaderTest, compiled: &Compiled) -> Result<Script> {
    let mut draw = Draw::new(compiled.program.clone(), Mode::Points, 0);
    draw.state.resize(test.size);
    // GLSL ES has no other way to size points.
    draw.state.program_point_size = compiled.first().dialect.es;
    uniforms::bind_empty_blocks(&mut draw, compiled);
    let table =
        vertex_data::attributes(&test.vertex_data).map_err(|(line, why)| test.fault(line, why))?;
    let mut runner = Runner {
        compiled,
        draw,
        block_index: 0,
        texture_unit: 0,
        table,
        clear_color: [0.0; 4],
        clear_depth: 1.0,
        tolerance: [0.01; 4],
        actions: Vec::new(),
    };
    for (number, line) in &test.commands {
        let words: Vec<&str> =
            line.split([' ', '\t', '(', ')', ',', ';']).filter(|word| !word.is_empty()).collect();
        match runner.command(*number, line, &words) {
            Ok(()) => {}
            Err(Refusal::Fault(why)) => return Err(test.fault(*number, why)),
            Err(Refusal::Unsupported) => {
                let unsupported =
                    Some(format!("{}:{number}: the command `{line}` is not supported", test.name));
                return Ok(Script {
                    actions: runner.actions,
                    expects_link_error: false,
                    unsupported,
                });
            }
        }
    }
    Ok(Script { actions: runner.actions, ..Script::default() })
}

fn floats(values: &[f32]) -> Value {
    let ty = if values.len() == 16 {
        Basic { scalar: Scalar::Float, columns: 4, rows: 4 }.into()
    } else {
        Type::VEC4
    };
    Value::new(ty, values.iter().map(|value| value.to_bits()).collect())
}

impl Runner<'_> {
    fn command(&mut self, number: u32, line: &str, words: &[&str]) -> Outcome {
        let [width, height] = self.draw.state.target_size.map(|side| side as f32);
        let state = &mut self.draw.state;
        match words {
            [] | ["link", "success"] => {}
            ["clear"] => self
                .actions
                .push(Action::Clear { color: self.clear_color, depth: self.clear_depth }),
            ["clear", "color", rest @ ..] => self.clear_color = numbers(rest)?,
            ["clear", "depth", rest @ ..] => [self.clear_depth] = numbers(rest)?,
            ["tolerance", rest @ ..] => self.tolerance = numbers(rest)?,
            [switch @ ("enable" | "disable"), capability] => {
                self.switch(capability, *switch == "enable")?
            }
            ["clip", "plane", plane, rest @ ..] => {
                let [plane] = numbers::<u8, 1>(&[plane])?;
                self.draw.set_uniform(
                    &format!("gl_ClipPlane[{plane}]"),
                    floats(&numbers::<f32, 4>(rest)?),
                );
            }
            ["ortho"] => self.project(opengl::orthographic(0.0, width, 0.0, height, -1.0, 1.0)),
            ["ortho", rest @ ..] => {
                let [left, right, bottom, top] = numbers(rest)?;
                self.project(opengl::orthographic(left, right, bottom, top, -1.0, 1.0));
            }
            ["frustum", rest @ ..] => {
                let [left, right, bottom, top, near, far] = numbers(rest)?;
                self.project(opengl::frustum(left, right, bottom, top, near, far));
            }
            ["shade", "model", model @ ("flat" | "smooth")] => {
                state.flat_shading = *model == "flat"
            }
            ["provoking", "vertex", which @ ("first" | "last")] => {
                state.first_vertex_provokes = *which == "first"
            }
            ["polygon", "mode", "GL_FRONT_AND_BACK", mode @ ("GL_LINE" | "GL_FILL")] => {
                state.wireframe = *mode == "GL_LINE"
            }
            ["depthfunc", function] if state.depth_test.is_some() => {
                state.depth_test = Some(function.parse()?)
            }
            ["color", rest @ ..] => self.constant("gl_Color", numbers(rest)?),
            ["draw", rest @ ..] => self.draw(number, rest)?,
            ["probe" | "relative", ..] => self.actions.push(Action::Probe(Probe::parse(
                number,
                line,
                words,
                self.draw.state.target_size,
                self.tolerance,
            )?)),
            ["texture" | "texparameter", ..] => textures::command(self, words)?,
            _ => uniforms::command(self, words)?,
        }
        Ok(())
    }

    fn switch(&mut self, capability: &str, on: bool) -> Outcome {
        let state = &mut self.draw.state;
        let plane = ["GL_CLIP_PLANE", "GL_CLIP_DISTANCE"]
            .iter()
            .find_map(|prefix| capability.strip_prefix(prefix)?.parse::<u32>().ok());
        if let Some(plane @ 0..8) = plane {
            state.clip_planes = state.clip_planes & !(1 << plane) | u32::from(on) << plane;
            return Ok(());
        }
        match capability {
            "GL_PROGRAM_POINT_SIZE" | "GL_VERTEX_PROGRAM_POINT_SIZE" => {
                state.program_point_size = on
            }
            "GL_VERTEX_PROGRAM_TWO_SIDE" => state.two_sided_color = on,
            "GL_DEPTH_TEST" => state.depth_test = on.then_some(Compare::Less),
            "GL_DEPTH_CLAMP" => state.depth_clamp = on,
            "GL_CULL_FACE" => state.cull = on.then_some(crate::model::Face::Back),
            "GL_RASTERIZER_DISCARD" => state.rasterizer_discard = on,
            _ => return Err(Refusal::Unsupported),
        }
        Ok(())
    }

    fn project(&mut self, clip_from_view: Mat4) {
        self.draw.set_uniform("gl_ProjectionMatrix", floats(&clip_from_view.to_cols_array()));
    }

    fn constant(&mut self, name: &str, value: [f32; 4]) {
        self.draw.attributes.retain(|attribute| attribute.name != name);
        self.draw.attributes.push(Attribute {
            name: name.to_owned(),
            slot: 0,
            location: None,
            source: AttributeSource::Constant(floats(&value)),
        });
    }

    fn draw(&mut self, number: u32, words: &[&str]) -> Outcome {
        let mut draw = Draw { label: format!("line {number}"), ..self.draw.clone() };
        match words {
            ["rect", "tex", rest @ ..] => self.rectangle(
                &mut draw,
                false,
                numbers(rest)?,
                Some(numbers(rest.get(4..).unwrap_or_default())?),
            ),
            ["rect", "ortho", "patch", ..] | ["rect", "patch", ..] => {
                return Err(Refusal::Unsupported);
            }
            ["rect", "ortho", rest @ ..] => self.rectangle(&mut draw, true, numbers(rest)?, None),
            ["rect", rest @ ..] => self.rectangle(&mut draw, false, numbers(rest)?, None),
            ["instanced", "rect", "ortho", instances, rest @ ..]
            | ["instanced", "rect", instances, rest @ ..] => {
                [draw.instances] = numbers(&[instances])?;
                self.rectangle(&mut draw, words[2] == "ortho", numbers(rest)?, None);
            }
            ["arrays", .., "GL_PATCHES", _, _] | ["arrays", _, "GL_PATCHES", ..] => {
                return Err(Refusal::Unsupported);
            }
            ["arrays", "instanced", mode, rest @ ..] => {
                [draw.first, draw.count, draw.instances] = numbers(rest)?;
                draw.mode = mode.parse()?;
            }
            ["arrays", mode, rest @ ..] => {
                [draw.first, draw.count] = numbers(rest)?;
                draw.mode = mode.parse()?;
            }
            ["elements", "base", "vertex", mode, rest @ ..] => {
                let [count, base_vertex] = numbers::<u16, 2>(rest)?;
                draw.indices = Some(Indices {
                    base_vertex: base_vertex.into(),
                    ..Indices::of(&(0..count.into()).collect::<Vec<_>>())
                });
                draw.mode = mode.parse()?;
                draw.first = 0;
                draw.count = count.into();
            }
            _ => return Err(Refusal::Unsupported),
        }
        // The `[vertex data]` feeds whatever the command itself has not.
        let own: Vec<Attribute> = self
            .table
            .iter()
            .filter(|column| draw.attributes.iter().all(|taken| taken.name != column.name))
            .cloned()
            .collect();
        draw.attributes.extend(own);
        self.actions.push(Action::Draw(Box::new(draw)));
        Ok(())
    }

    fn rectangle(
        &self,
        draw: &mut Draw,
        in_pixels: bool,
        mut place: [f32; 4],
        texture: Option<[f32; 4]>,
    ) {
        if in_pixels {
            let [width, height] = draw.state.target_size.map(|side| side as f32);
            let scaled = |length: f32, side: f32, shift: f64| {
                (shift + 2.0 * f64::from(length / side)) as f32
            };
            place = [
                scaled(place[0], width, -1.0),
                scaled(place[1], height, -1.0),
                scaled(place[2], width, 0.0),
                scaled(place[3], height, 0.0),
            ];
        }
        let corners = |[x, y, width, height]: [f32; 4]| {
            AttributeArray::floats(&[x, y, x + width, y, x, y + height, x + width, y + height], 2)
        };
        let inputs: Vec<&Variable> = self
            .compiled
            .first()
            .inputs()
            .map(|(_, input)| input)
            .filter(|input| input.used && input.system_value().is_none())
            .collect();
        let named = |name: &str| inputs.iter().find(|input| input.name == name);
        // The rectangle goes to attribute 0, which a linker gives to the first input if none asks
        // for it.
        let at_zero = inputs.iter().find(|input| input.qualities.location == Some(0));
        let first = inputs.iter().find(|input| {
            !input.is_builtin()
                && input.qualities.location.is_none()
                && input.name != "piglit_texcoord"
        });
        let position = named("piglit_vertex").or(named("gl_Vertex")).or(at_zero).or(first);
        if let Some(input) = position {
            draw.attributes.push(Attribute::array(&input.name, corners(place)));
        }
        if let Some(texture) = texture
            && let Some(input) = named("piglit_texcoord").or(named("gl_MultiTexCoord0"))
        {
            draw.attributes.push(Attribute::array(&input.name, corners(texture)));
        }
        draw.mode = Mode::TriangleStrip;
        draw.first = 0;
        draw.count = 4;
    }
}
