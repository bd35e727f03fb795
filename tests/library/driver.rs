//! Draws of every kind against the driver, and pictures of what a trace holds.

use vertrace::analysis::Tolerance;
use vertrace::gl::{DEFAULT_TOLERANCE, Mismatch, Painter, Shot, render};
use vertrace::model::*;
use vertrace::scene::builtin;
use vertrace::trace::{Part, Writer, encode_chunk};
use vertrace::{Options, Trace, Where};

use crate::support::*;

const NUMBERED: &str =
    "#version 330\nvoid main() { gl_Position = vec4(gl_VertexID, gl_InstanceID, 0, 1); }";

#[test]
fn the_built_in_scenes_and_the_workloads_agree() {
    for scene in builtin::SCENES {
        assert_driver_agrees(&built_in(scene.name, 2).record().unwrap(), scene.name);
    }
    for files in WORKLOADS {
        assert_driver_agrees(&workload(files, 20_000).record().unwrap(), files[0]);
    }
}

/// The values that `recorded` gives, under the name of the draw `claimed`.
fn forged(claimed: &Draw, recorded: &Draw) -> Trace {
    let honest = trace_of(std::slice::from_ref(recorded));
    let view = honest.view(0, 0).unwrap();
    let mut writer = Writer::new(Vec::new(), "memory".into(), "").unwrap();
    writer.begin(&claimed.clone().into(), None, Some(&view.tables)).unwrap();
    for stage in view.tables.stages() {
        writer
            .chunk(
                stage,
                encode_chunk(
                    &view.chunk(stage, 0, Part::Everything).unwrap(),
                    view.table(stage).unwrap(),
                    0,
                ),
            )
            .unwrap();
    }
    writer.end(&[], honest.counts(), 0).and_then(|()| writer.end_frame()).unwrap();
    Trace::from_bytes(writer.finish().unwrap().0).unwrap()
}

#[test]
fn verify_catches_a_changed_value_and_a_changed_count() {
    let vertex = "#version 330\nuniform float bend; out vec2 size; void main() { size = vec2(1, \
                  gl_VertexID == 5 ? bend : 1.0); gl_Position = vec4(1); }";
    let geometry =
        "#version 330\nlayout(points) in; layout(points, max_vertices = 4) out; uniform int copies;
        void main() { for (int i = 0; i < copies; ++i) { gl_Position = vec4(i); EmitVertex(); } }";
    let with = |bend: f64, copies: f64| {
        let mut call = draw(&[("a.vert", vertex), ("a.geom", geometry)], Mode::Points, 9);
        call.set_uniform("bend", Value::from_numbers(Type::FLOAT, [bend]));
        call.set_uniform("copies", Value::from_numbers(Type::INT, [copies]));
        call
    };
    let changed = forged(&with(2.0, 2.0), &with(2.001, 2.0));
    let result = verified(&changed, DEFAULT_TOLERANCE);
    let [Mismatch::Value { at, output, recorded, driver, .. }] = result.mismatches.as_slice()
    else {
        panic!("{result:?}")
    };
    assert_eq!(
        (at.invocation, &**output, recorded.to_string(), driver.to_string()),
        (5, "size", "(1.0, 2.001)".into(), "(1.0, 2.0)".into())
    );
    assert_eq!(verified(&changed, Tolerance { ulp: 0, abs: 0.01 }).mismatched, 0);
    assert_eq!(verified(&changed, Tolerance { ulp: 5000, abs: 0.0 }).mismatched, 0);
    let result = verified(&forged(&with(2.0, 2.0), &with(2.0, 3.0)), DEFAULT_TOLERANCE);
    assert!(
        matches!(result.mismatches[..], [Mismatch::VertexCount { recorded: 27, driver: 18, .. }]),
        "{result:?}"
    );
}

#[test]
fn undefined_outputs_are_counted_apart() {
    let source = "#version 330\nout vec3 shade; void main() { shade.x = pow(float(gl_VertexID) - \
                  1.5, 2.0); shade.y = 1.0; gl_Position = vec4(1); }";
    let result = assert_driver_agrees(
        &trace_of(&[draw(&[("a.vert", source)], Mode::Points, 4)]),
        "undefined",
    );
    assert_eq!((result.undefined, result.compared), (2 + 4, 4 * 7 - 6));
}

#[test]
fn every_mode_assembles_as_the_driver_does() {
    for &mode in Mode::ALL
        .iter()
        .filter(|mode| !matches!(mode, Mode::Quads | Mode::QuadStrip | Mode::Polygon))
    {
        let geometry = format!(
            "#version 400\nlayout({}, invocations = 2) in; layout(points, max_vertices = 6) out; flat out int which;
            void main() {{ for (int i = 0; i < gl_in.length(); ++i) {{ which = gl_InvocationID; gl_Position = gl_in[i].gl_Position; EmitVertex(); }} }}",
            mode.primitive()
        );
        let plain = Draw {
            first: 2,
            instances: 2,
            ..draw(&[("a.vert", NUMBERED), ("a.geom", &geometry)], mode, 15)
        };
        let order: Vec<u8> =
            [9, 3, 3, 0, 7, 1, 12, 5, 8, 255, 2, 4, 6, 11, 10, 13, 14, 20, 21].into();
        let indices =
            Indices { kind: IndexKind::U8, data: order.into(), base_vertex: 3, restart: Some(255) };
        assert_driver_agrees(
            &trace_of(&[
                plain.clone(),
                Draw { first: 1, count: 18, indices: Some(indices), ..plain },
            ]),
            mode.name(),
        );
    }
}

#[test]
fn every_attribute_format_is_read_as_the_driver_reads_it() {
    let mut random = fastrand::Rng::with_seed(3);
    for &component in Component::ALL {
        for &conversion in Conversion::ALL {
            let input = match (conversion, component) {
                (Conversion::Float, _) => "vec4",
                (Conversion::Normalized, _)
                    if component.is_integer()
                        || matches!(component, Component::I2101010 | Component::U2101010) =>
                {
                    "vec4"
                }
                (Conversion::Integer, Component::I8 | Component::I16 | Component::I32) => "ivec4",
                (Conversion::Integer, Component::U8 | Component::U16 | Component::U32) => "uvec4",
                (Conversion::Double, Component::F64) => "dvec2",
                _ => continue,
            };
            // Bits that are a modest number in every format.
            let data: Vec<u8> = (0..600)
                .map(|at| {
                    if at % 2 == 1 {
                        random.u8(0x38..0x42) | random.u8(..) & 0x80
                    } else {
                        random.u8(..) & 0xBF
                    }
                })
                .collect();
            let source = format!(
                "#version 410\nin {input} given; flat out {input} taken; \
                 void main() {{ taken = given; gl_Position = vec4(0); }}"
            );
            let size = match component {
                Component::F101111 => 3,
                _ if component.is_packed() => 4,
                _ => {
                    if input == "dvec2" {
                        2
                    } else {
                        random.u8(1..=4)
                    }
                }
            };
            let array = AttributeArray {
                offset: 8,
                stride: 40,
                divisor: random.u32(..3),
                ..AttributeArray::packed(data.into(), component, size, conversion)
            };
            let call = Draw {
                attributes: vec![Attribute::array("given", array)],
                instances: 3,
                base_instance: 1,
                ..draw(&[("a.vert", &source)], Mode::Points, 9)
            };
            assert_driver_agrees(&trace_of(&[call]), &format!("{component} as {conversion}"));
        }
    }
}

#[test]
fn what_only_looks_like_a_block_reaches_an_old_driver_dialect_unchanged() {
    for declaration in [
        "uniform struct { float x; } s;",
        "uniform struct S { float x; } s;",
        "struct buffer { float x; } s = buffer(0.0);",
    ] {
        let source =
            format!("{declaration}\nvoid main() {{ gl_Position = vec4(s.x, 1.0, 2.0, 3.0); }}");
        assert_driver_agrees(
            &trace_of(&[draw(&[("a.vert", &source)], Mode::Points, 1)]),
            declaration,
        );
    }
}

#[test]
fn blocks_are_laid_out_as_the_driver_lays_them_out() {
    let members = "float a; vec3 b; Inner inner[2]; layout(row_major) mat2x3 turned; \
                   vec2 list[3]; mat3 plain; layout(offset = 384) float late;";
    for block in [
        "layout(std140) uniform",
        "uniform",
        "layout(packed) readonly buffer",
        "layout(std430) readonly buffer",
        "layout(std140) readonly buffer",
    ] {
        // Only the two standard layouts take an offset.
        let members = if block.contains("std") {
            members.to_owned()
        } else {
            members.replace("layout(offset = 384)", "")
        };
        let tail = if block.contains("buffer") {
            ("vec3 rest[];", "data.rest[i].z + data.rest.length()")
        } else {
            ("", "0")
        };
        let source = format!(
            "#version 440\nstruct Inner {{ vec2 p; float q[2]; }};\n{block} Data {{ {members} {} }} data; out vec4 more;
            void main() {{ int i = gl_VertexID; more = vec4(data.turned[i & 1][i], data.plain[i].y, data.late, {});
            gl_Position = vec4(data.a, data.b[i], data.inner[i & 1].q[i >> 1], data.list[i].y); }}",
            tail.0, tail.1
        );
        let mut call = draw(&[("a.vert", &source)], Mode::Points, 3);
        call.set_block("Data", Blob::of(&(0..116).map(|word| word as f32).collect::<Vec<f32>>()));
        assert_driver_agrees(&trace_of(&[call]), block);
    }
}

#[test]
fn streams_subroutines_and_draw_parameters_agree() {
    let vertex = "#version 450\n#extension GL_ARB_shader_draw_parameters : require
        subroutine float Shape(float x); subroutine(Shape) float twice(float x) { return 2 * x; } subroutine(Shape) float less(float x) { return x - 1; }
        subroutine uniform Shape shape; out dvec2 wide;
        void main() { wide = dvec2(1) / (3 + gl_VertexID); gl_Position = vec4(shape(float(gl_VertexID)), gl_DrawIDARB, gl_BaseVertexARB, gl_BaseInstanceARB); }";
    let geometry = "#version 450\nlayout(points) in; layout(points, max_vertices = 3) out; layout(stream = 1) out vec4 side;
        void main() { side = gl_in[0].gl_Position; EmitStreamVertex(1); gl_Position = vec4(gl_PrimitiveIDIn); gl_Layer = 1; EmitStreamVertex(0); }";
    let indices = Some(Indices { base_vertex: 4, ..Indices::of(&[2, 0, 1]) });
    let mut call = Draw {
        draw_id: 2,
        base_instance: 6,
        indices,
        ..draw(&[("a.vert", vertex), ("a.geom", geometry)], Mode::Points, 3)
    };
    call.set_uniform("shape", Value::from_numbers(Type::INT, [1.0]));
    let trace = trace_of(&[call]);
    assert_eq!(text(&crate::support::vertex(&trace, 1), "gl_Position"), "(10.0, 2.0, 4.0, 6.0)");
    assert_driver_agrees(&trace, "streams");
}

#[test]
fn compatibility_and_es_shaders_agree() {
    let lit = "void main() {
        vec3 normal = normalize(gl_NormalMatrix * gl_Normal);
        gl_FrontColor = gl_FrontLightModelProduct.sceneColor + gl_FrontLightProduct[1].diffuse * dot(normal, gl_LightSource[1].halfVector.xyz) * gl_Color;
        gl_TexCoord[1] = gl_TextureMatrix[0] * gl_MultiTexCoord0 + gl_ProjectionMatrixInverseTranspose[1] * gl_Fog.scale;
        gl_Position = ftransform(); }";
    let options = Options::new()
        .set("gl_LightSource[1].position", "1, 2, 3, 0")
        .set("gl_LightSource[1].diffuse", "0.5, 1, 2, 1")
        .set("gl_Fog.end", "8");
    assert_driver_agrees(&record(&[("a.vert", lit)], &options), "compatibility");
    let es = "#version 100\nattribute highp vec3 position; uniform mat4 mvp; \
              varying mediump float depth; void main() { depth = position.z; \
              gl_Position = mvp * vec4(position, 1.0); }";
    assert_driver_agrees(&record(&[("a.vert", es)], &Options::new()), "es");
}

#[test]
fn a_picture_shows_what_the_trace_holds_through_the_users_fragment_shader() {
    let vertex = "#version 330\nuniform float left; out Data { flat int kind; vec2 shade; } data;
        void main() { data.kind = 2; data.shade = vec2(0.2, 0.4); gl_Position = vec4(gl_VertexID == 1 ? 0.0 : left, gl_VertexID == 2 ? 3.0 : -1.0, 0, 1); }";
    let fragment = "#version 330\nuniform float blue; in Data { flat int kind; vec2 shade; \
                    } data; out vec4 pixel; void main() { pixel = vec4(data.shade * data.kind, \
                    blue, 1); }";
    let with = |left: f64| {
        let mut call = draw(&[("a.vert", vertex), ("a.frag", fragment)], Mode::Triangles, 3);
        call.state.resize([64, 64]);
        for (name, value) in [("left", left), ("blue", 1.0)] {
            call.set_uniform(name, Value::from_numbers(Type::FLOAT, [value]));
        }
        call
    };
    // Had the driver run the vertex shader, the triangle would be on the right.
    let trace = forged(&with(1.0), &with(-1.0));
    let mut painter = Painter::new(&gl()).unwrap();
    let pixels = render(&mut painter, &trace, &Shot::default()).unwrap().pixels;
    assert_eq!([pixels.at(8, 56), pixels.at(56, 56)], [[102, 204, 255, 255], [0, 0, 0, 255]]);
    let highlighted = render(
        &mut painter,
        &trace,
        &Shot { highlight: Some(Where::new(0, 0, Stage::Vertex, 0)), ..Shot::default() },
    )
    .unwrap()
    .pixels;
    assert!(highlighted.at(8, 56)[0] > 170 && highlighted.at(56, 56) == pixels.at(56, 56));
}
