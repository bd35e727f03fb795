//! Scene files, bare shaders, and shader files as people have them.

use vertrace::model::{Compare, Face};
use vertrace::scene::Remark;
use vertrace::{Options, Stage, Where};

use crate::support::*;

const PLAIN: &str = "#version 330\nuniform float size;\nvoid main() {\n    float x = size * 2.0;\n    gl_Position = vec4(x);\n}\n";

fn x_of(folder: &Folder, names: &[&str], options: Options) -> (String, u32) {
    let step = vertex(&folder.record(names, &options), 0)
        .steps
        .into_iter()
        .rfind(|step| step.variable == "x")
        .unwrap();
    (step.value.unwrap().to_string(), step.line)
}

fn scene_error(scene: &str) -> String {
    error_of(Folder::of(&[("a.vert", PLAIN), ("s.toml", scene)]).load(&["s.toml"], &Options::new()))
}

#[test]
fn bare_shaders_get_a_framed_mesh_and_say_what_was_bound() {
    let source = "#version 330\nin vec3 aPos; in vec3 a_normal; in float age; uniform mat4 model, view, projection; uniform float u_time, gain; out vec4 tone;
        void main() { tone = vec4(a_normal * gain, u_time + age); gl_Position = projection * view * model * vec4(aPos, 1); }";
    let folder = Folder::of(&[
        ("a.vert", source),
        ("far.obj", "v 1000 0 0\nv 1400 0 0\nv 1000 300 -50\nf 1 2 3"),
    ]);
    let scene =
        folder.load(&["a.vert"], &Options::new().mesh(folder.path("far.obj")).frames(4)).unwrap();
    let said = format!("{:?}", scene.remarks());
    for part in [
        "aPos = position, a_normal = normal",
        "view = view",
        "u_time = time",
        "unset: gain (float)",
        "unset: age (float)",
    ] {
        assert_says(&said, part);
    }
    let trace = scene.record().unwrap();
    assert_eq!(
        trace.count_where("all(lessThan(abs(gl_Position.xyz), gl_Position.www))").unwrap(),
        12
    );
    assert_eq!(
        text(&trace.invocation(Where::new(3, 0, Stage::Vertex, 0)).unwrap(), "tone.w"),
        "0.1"
    );
}

#[test]
fn shader_files_work_as_people_have_them() {
    let wide = |text: &str| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    let commented = |comment: &[u8]| {
        [b"#version 330 // ".as_slice(), comment, &PLAIN.as_bytes()[12..]].concat()
    };
    let forms: [(&str, Vec<u8>); 7] = [
        ("a.vert", format!("\u{feff}{}\0", PLAIN.replace('\n', "\r\n")).into()),
        ("A.VS", wide(PLAIN)),
        ("a.vsh", commented(b"caf\xE9")),
        ("a.vert.glsl", commented(b"\x95\x5C")),
        ("a.vert", format!("/* licence */ {PLAIN}").into()),
        (
            "a.vert",
            PLAIN
                .replace("uniform float size;", "#line 500 \"generated\"")
                .replace("void", "uniform float size; void")
                .into(),
        ),
        ("a.vert", PLAIN.replace("#version 330", "").into()),
    ];
    for (name, bytes) in forms {
        assert_eq!(
            x_of(
                &Folder::of(&[(name, &bytes)]),
                &[name],
                Options::new().set("size", "1.5").glsl_version("330")
            ),
            ("3.0".into(), 4),
            "{bytes:?}"
        );
    }
}

#[test]
fn one_file_can_hold_every_stage() {
    let vertex = "void main() { gl_Position = vec4(1); }";
    let geometry =
        "layout(points) in; layout(points, max_vertices = 1) out; void main() { EmitVertex(); }";
    let forms = [
        format!(
            "#version 330\n#ifdef VERTEX\n{vertex}\n#elif \
             defined(GEOMETRY_SHADER)\n{geometry}\n#endif"
        ),
        format!(
            "#shader vertex\n#version 330\n{vertex}\n#shader geometry\n#version 330 \
             core\n{geometry}"
        ),
    ];
    for (text, line) in forms.iter().zip([5, 6]) {
        let trace = record(&[("all.glsl", text)], &Options::new().vertices(3));
        assert_eq!(
            (trace.counts().emitted_vertices, crate::support::geometry(&trace, 0).steps[0].line),
            (3, line)
        );
    }
    assert_says(
        &error_of(Folder::of(&[("all.glsl", vertex)]).load(&["all.glsl"], &Options::new())),
        "which stage",
    );
}

#[test]
fn includes_are_found_however_they_are_written() {
    for include in [
        "\"../lib/size.glsl\"",
        "<size.glsl>",
        "size.glsl",
        "\"/lib/size.glsl\"",
        "\"..\\Lib\\Size.glsl\"",
    ] {
        let main = format!(
            "#version 330\n#include {include}\nvoid main() {{ gl_Position = vec4(sized()); }}"
        );
        let folder = Folder::of(&[
            ("fx/a.vert", main.as_str()),
            ("lib/size.glsl", "\nfloat sized() { float x = SCALE; return x; }"),
        ]);
        assert_eq!(
            x_of(
                &folder,
                &["fx/a.vert"],
                Options::new().include_dir(folder.path("lib")).define("SCALE", "4.0")
            ),
            ("4.0".into(), 2),
            "{include}"
        );
    }
}

#[test]
fn uniforms_and_the_camera_move_over_the_frames() {
    let scene = "frames = 5\nshader = 'a.vert'\nvertices = 1\n[camera]\neye = { from = [0, 0, 2], to = [8, 0, 2] }\ntarget = [0, 0, 0]
        [uniforms]\nramp = { from = 1, to = 3 }\nkeyed = { keys = { 0 = [0, 0], 2 = [4, 2] } }\nplace = 'eye'\nlights = [{ tint = 1 }, { tint = [1, 2, 3] }]";
    let source = "#version 330\nstruct Light { vec3 tint; }; uniform Light lights[2]; uniform float ramp; uniform vec2 keyed; uniform vec3 place;
        void main() { gl_Position = vec4(ramp, keyed.x, place.x, lights[0].tint.z + lights[1].tint.z); }";
    let trace =
        Folder::of(&[("s.toml", scene), ("a.vert", source)]).record(&["s.toml"], &Options::new());
    let at = |frame: u32| {
        text(&trace.invocation(Where::new(frame, 0, Stage::Vertex, 0)).unwrap(), "gl_Position")
    };
    assert_eq!([at(1), at(4)], ["(1.5, 2.0, 2.0, 4.0)", "(3.0, 4.0, 8.0, 4.0)"]);
}

#[test]
fn techniques_and_scenes_inherit() {
    let base = "vertices = 2\nuniforms = { size = 1 }\n[shaders.flat]\nvertex = ['..\\lib.glsl', 'main.vert']\nversion = 330\ndefines = { GAIN = 2 }
        [[techniques.solid.passes]]\nlabel = 'body'\nshader = 'flat'\ncull = 'back'
        [techniques.outlined]\nextends = 'solid'\n[[techniques.outlined.passes]]\nlabel = 'body'\ndepth = 'less'
        [[techniques.outlined.passes]]\nshader = 'flat'\nblend = 'add'\ndepth = false\nuniforms.size = 5\ndefines.GAIN = 3";
    let folder = Folder::of(&[
        ("base/scene.toml", base),
        ("lib.glsl", "uniform float size;\nfloat sized() { return size * GAIN; }"),
        ("base/main.vert", "void main() { float x = sized(); gl_Position = vec4(x); }"),
        ("s.toml", "extends = \"base\\scene.toml\"\n[uniforms]\nsize = 4"),
    ]);
    assert_eq!(x_of(&folder, &["s.toml"], Options::new()), ("8.0".into(), 1));
    let scene = folder.load(&["s.toml"], &Options::new().technique("outlined")).unwrap();
    let states: Vec<_> = scene
        .frame(0)
        .unwrap()
        .into_iter()
        .map(|draw| (draw.state.cull, draw.state.depth_test, draw.state.blend.is_some()))
        .collect();
    assert_eq!(states, [(Some(Face::Back), Some(Compare::Less), false), (None, None, true)]);
    assert_eq!(
        text(&scene.record().unwrap().invocation(Where::new(0, 1, Stage::Vertex, 0)).unwrap(), "x"),
        "15.0"
    );
    assert_says(
        &error_of(folder.load(&["s.toml"], &Options::new().technique("outline"))),
        "did you mean `outlined`",
    );
}

#[test]
fn one_body_runs_as_old_and_new_glsl_with_generated_declarations() {
    let scene = "size = [8, 8]\nmode = 'triangles'\nmesh.attributes.corner = [[-1, -1], [3, -1], [-1, 3]]\ntextures.map = 'grey.png'
        [blocks.Look]\nshift = { type = 'float', value = 0.25 }\ntint = { type = 'vec3', value = [0.2, 0.4, 0.6] }
        [shaders.only]\nfiles = ['a.vert', 'a.frag']\nversion = 330\n[shaders.only.declare]\nblocks = ['Look']
        attributes = { corner = 'vec2' }\nuniforms = { map = 'sampler2D' }\nvaryings = { tone = 'float' }\noutputs = { pixel = 'vec4' }";
    let vertex_body = "void main() {\n    float x = shift + textureLod(map, vec2(0.5), \
                       0.0).r;\n    tone = 2.0;\n    gl_Position = vec4(corner, 0.0, 1.0);\n}";
    let folder = Folder::of(&[
        ("s.toml", scene),
        ("a.vert", vertex_body),
        ("a.frag", "void main() { pixel = vec4(tint * tone, 1.0); }"),
    ]);
    image::GrayImage::from_pixel(2, 2, image::Luma([51])).save(folder.path("grey.png")).unwrap();
    for (version, blocks) in [("120", 0), ("330", 1), ("300 es", 1)] {
        let options = Options::new().glsl_version(version);
        let scene = folder.load(&["s.toml"], &options).unwrap_or_else(|error| panic!("{error}"));
        let x = x_of(&folder, &["s.toml"], options);
        let picture = vertrace::gl::render(
            &mut vertrace::gl::Painter::new(&gl()).unwrap(),
            &scene.record().unwrap(),
            &Default::default(),
        )
        .unwrap()
        .pixels;
        assert_eq!(
            (x, scene.frame(0).unwrap()[0].blocks.len(), picture.at(4, 4)),
            (("0.45".into(), 2), blocks, [102, 204, 255, 255]),
            "{version}"
        );
        assert!(
            scene.remarks().iter().all(|remark| matches!(remark, Remark::Note(_))),
            "{:?}",
            scene.remarks()
        );
    }
    folder.write("a.vert", vertex_body.replace("tone =", "tnoe ="));
    assert_says(&error_of(folder.load(&["s.toml"], &Options::new())), "a.vert:3:");
}

#[test]
fn vertex_formats_come_inline_or_from_raw_buffers() {
    let scene = "shader = 'a.vert'\ninstances = 2\n[mesh]\nmode = 'line_strip'\nindices = { file = 'order.bin', type = 'ubyte' }\nrestart = 255\n[mesh.attributes]
        tint = { file = 'raw.bin', type = 'ubyte', size = 2, offset = 1, stride = 4, normalized = true }
        kind = { values = [-7, 9], type = 'short', integer = true, divisor = 1 }\nfixed = { constant = [0.5] }";
    let source = "#version 330\nin vec2 tint; in int kind; in float fixed_; \
                  void main() { gl_Position = vec4(tint, kind, fixed_); }";
    let folder = Folder::of(&[
        ("s.toml", scene.as_bytes()),
        ("a.vert", source.as_bytes()),
        ("raw.bin", &[0, 0, 0, 0, 0, 255, 51, 0]),
        ("order.bin", &[0, 1, 255, 1, 0]),
    ]);
    let trace = folder.record(&["s.toml"], &Options::new());
    assert_eq!(
        (
            text(&vertex(&trace, 3), "gl_Position"),
            trace.view(0, 0).unwrap().geometry().unwrap().primitive_count()
        ),
        ("(1.0, 0.2, 9.0, 0.5)".into(), 4)
    );
}

#[test]
fn a_scenes_mistakes_are_named_with_their_lines() {
    let cases = [
        (
            "shader = 'a.vert'\nvertcies = 3",
            "s.toml:2: unknown key `vertcies`; did you mean `vertices`?",
        ),
        (
            "shader = 'a.vert'\n[camera]\nfob = 3",
            "s.toml:3: unknown key `fob`; did you mean `fov`?",
        ),
        (
            "shader = 'a.vert'\nuniforms.size = [1, 2]",
            "s.toml:2: `size` is a `float`, which takes 1 number, not 2",
        ),
        ("shader = 'b.vert'", "s.toml:1: "),
        ("shader = 'a.vert'\nframes = 'many'", "s.toml:2: `frames` must be a whole number"),
        ("extends = 's.toml'", "circle"),
        ("shader = [", "not valid TOML"),
        ("", "no `shader`"),
    ];
    for (scene, expected) in cases {
        assert_says(&scene_error(scene), expected);
    }
    let misspelt =
        Folder::of(&[("a.vert", PLAIN), ("s.toml", "shader = 'a.vert'\nuniforms.szie = 1")])
            .load(&["s.toml"], &Options::new())
            .unwrap();
    assert_says(
        &format!("{:?}", misspelt.remarks()),
        "s.toml:2: there is no uniform `szie`; did you mean `size`?",
    );
}

#[test]
fn the_else_of_a_stage_macro_is_the_other_stage() {
    let vertex = "void main() { gl_Position = vec4(1); }";
    let fragment = "out vec4 c; void main() { c = vec4(1); }";
    for (name, first, second) in
        [("VERTEX", vertex, fragment), ("FRAGMENT_SHADER", fragment, vertex)]
    {
        let trace = record(
            &[(
                "all.glsl",
                &format!("#version 330\n#ifdef {name}\n{first}\n#else\n{second}\n#endif"),
            )],
            &Options::new(),
        );
        let stages: Vec<_> =
            trace.view(0, 0).unwrap().program.units.iter().map(|unit| unit.stage).collect();
        assert_eq!(stages, [vertrace::Stage::Vertex, vertrace::Stage::Fragment]);
    }
}
