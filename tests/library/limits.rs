//! Inputs past the limits of `docs/limits.md` are refused by name, and those just short of them
//! work.

use vertrace::{Options, Result};

use crate::support::*;

fn outcome(code: &str) -> Result<vertrace::Outcome> {
    Folder::of(&[("a.vert", format!("#version 430\n{code}"))])
        .load(&["a.vert"], &Options::new().vertices(2))?
        .run()
}

fn doubling(count: usize, first: &str, next: impl Fn(usize) -> String) -> String {
    [first.to_owned()].into_iter().chain((1..=count).map(next)).collect::<Vec<_>>().join("\n")
}

#[test]
fn too_much_is_refused() {
    let nested = |open: &str, inner: &str, close: &str| {
        format!("{}{inner}{}", open.repeat(100_000), close.repeat(100_000))
    };
    let cases = [
        (format!("void main() {{ float x = {}; }}", nested("(", "1.0", ")")), "nest"),
        (format!("void main() {}", nested("{", "", "}")), "nest"),
        (format!("void main() {{ float x = 1.0{}; }}", " + 1.0".repeat(100_000)), "nest"),
        (format!("#if {}\n#endif", nested("(", "1", ")")), "nest"),
        (
            doubling(40, "#define M0 x", |at| format!("#define M{at} M{0} M{0}", at - 1)) + "\nM40",
            "tokens",
        ),
        (
            doubling(40, "float f0(float x) { return sin(x); }", |at| {
                format!("float f{at}(float x) {{ return f{0}(f{0}(x)); }}", at - 1)
            }) + "void main() { gl_Position.x = f40(gl_VertexID); }",
            "inlined",
        ),
        (
            doubling(40, "struct S0 { float x; };", |at| {
                format!("struct S{at} {{ S{0} a; S{0} b; }};", at - 1)
            }) + "void main() { S40 s; }",
            "components",
        ),
        (
            "void main() { float list[2000000000]; list[gl_VertexID] = 1.0; }".to_owned(),
            "components",
        ),
        ("#include \"a.vert\"".to_owned(), "includes nest"),
        (format!("/*{}*/", " ".repeat(17 << 20)), "16 MiB"),
    ];
    for (code, expected) in cases {
        assert_says(&error_of(outcome(&code)).chars().take(300).collect::<String>(), expected);
    }
    let folder = Folder::of(&[("a.vert", "void main() {}")]);
    assert_says(
        &error_of(
            folder
                .load(&["a.vert"], &Options::new().vertices(u32::MAX).instances(9))
                .and_then(|scene| scene.run()),
        ),
        "limit",
    );
    assert_says(&error_of(folder.load(&["a.vert"], &Options::new().frames(u32::MAX))), "frames");
}

#[test]
fn what_real_shaders_have_is_well_within_them() {
    let long_sum =
        format!("void main() {{ gl_Position.x = gl_VertexID{}; }}", " + 1.0".repeat(500));
    let many_cases = format!(
        "void main() {{ {} {{}} }}",
        (0..300)
            .map(|at| format!("if (gl_VertexID == {at}) gl_Position.x = {at}; else "))
            .collect::<String>()
    );
    let large_table = format!(
        "const int TABLE[4096] = int[]({}0); void main() {{ gl_Position.x = TABLE[gl_VertexID]; }}",
        "7, ".repeat(4095)
    );
    for code in [long_sum, many_cases, large_table] {
        assert_eq!(
            outcome(&code).unwrap_or_else(|error| panic!("{error}")).counts.vertex_invocations,
            2
        );
    }
}
