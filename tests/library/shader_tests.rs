//! `.shader_test` files, run and recorded.

use vertrace::Options;
use vertrace::gl::{Painter, Verdict, run_shader_test};

use crate::support::*;

const TEST: &str = "[require]
GLSL >= 1.50
SIZE 20 20

[vertex shader]
in vec2 corner;
uniform ivec2 mask;
out float green;
void main() { green = float(mask.x == -16 && mask.y == 0); gl_Position = vec4(corner, 0, 1); }

[geometry shader]
layout(triangles) in;
layout(triangle_strip, max_vertices = 3) out;
in float green[];
out vec4 color;
void main() { for (int i = 0; i < 3; ++i) { color = vec4(0, green[i], 0, 1); gl_Position = gl_in[i].gl_Position; EmitVertex(); } }

[fragment shader]
in vec4 color;
void main() { gl_FragColor = color; }

[vertex data]
corner/float/2
-1 -1
 0 -1
-1  1
 0  1

[test]
clear color 0 0 1 1
clear
uniform ivec2 mask -0x10
draw arrays GL_TRIANGLE_STRIP 0 4
probe rect rgba (0, 0, 10, 20) (0, 1, 0, 1) # the left half
relative probe rgb (0.9, 0.5) (0, 0, 1)
";

fn verdict(text: &str) -> Verdict {
    run_shader_test(
        &mut Painter::new(&gl()).unwrap(),
        &Folder::of(&[("a.shader_test", text)]).path("a.shader_test"),
    )
}

#[test]
fn probes_decide_and_what_cannot_run_is_skipped() {
    assert_eq!(verdict(TEST), Verdict::Passed);
    assert!(
        matches!(verdict(&TEST.replace("-0x10", "3")), Verdict::Failed(why) if why.starts_with("line 34:"))
    );
    assert!(
        matches!(verdict(&TEST.replace("green[i], 0", "gren[i], 0")), Verdict::Failed(why) if why.contains("a.shader_test:16:"))
    );
    assert!(
        matches!(verdict(&format!("{TEST}compute 1 1 1")), Verdict::Skipped(why) if why.contains("compute"))
    );
    assert!(
        matches!(verdict(&TEST.replace("SIZE 20 20", "GL_XYZ_unheard_of")), Verdict::Skipped(why) if why.contains("GL_XYZ"))
    );
}

#[test]
fn the_two_triangles_of_a_quad_share_a_primitive_id() {
    let test = "[require]\nGLSL >= 1.50\n[vertex shader passthrough]\n[fragment shader]\nvoid main() { gl_FragColor = vec4(gl_PrimitiveID == 0); }
[vertex data]\npiglit_vertex/float/2\n-1 -1\n1 -1\n1 1\n-1 1\n[test]\ndraw arrays GL_QUADS 0 4\nprobe all rgba 1 1 1 1";
    assert_eq!(verdict(test), Verdict::Passed);
}

#[test]
fn a_recording_has_the_lines_of_the_whole_file() {
    let trace = record(&[("a.shader_test", TEST)], &Options::new());
    assert_eq!((trace.counts().emitted_primitives, vertex(&trace, 3).steps[0].line), (2, 9));
}

#[test]
fn only_a_fault_of_the_shader_passes_a_link_error_test() {
    let expecting_an_error = |source: &str| {
        verdict(&format!(
            "[require]\nGLSL >= 4.30\n[vertex shader]\n{source}\n[test]\nlink error\n"
        ))
    };
    assert_eq!(expecting_an_error("void main() { gl_Position = missing; }"), Verdict::Passed);
    assert!(matches!(expecting_an_error("void main() {}"), Verdict::Failed(_)));
    let unsupported = expecting_an_error("layout(r32f) uniform image2D picture; void main() {}");
    assert!(matches!(unsupported, Verdict::Skipped(why) if why.contains("images")));
    let nested = format!("void main() {{ int x = {}1{}; }}", "(".repeat(5000), ")".repeat(5000));
    assert!(matches!(expecting_an_error(&nested), Verdict::Skipped(why) if why.contains("nests")));
}

#[test]
fn the_words_of_a_message_decide_nothing() {
    let test =
        "[require]\nGLSL >= 1.50\n[vertex shader]\n#error not supported\n[test]\nlink success\n";
    assert!(matches!(verdict(test), Verdict::Failed(_)));
}
