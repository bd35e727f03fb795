//! Random programs whose every value GLSL defines exactly, so that any two implementations must
//! agree to the bit.
//!
//! Reals are quarters between -16 and 16, and every product is rounded back to one. So no order of
//! evaluation and no fused operation can change a result. Each statement has its own line.

use fastrand::Rng;
use vertrace::model::{Draw, Mode, Type, Value};

use crate::support::draw;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Int,
    Uint,
    Float,
    Vec3,
    Bool,
}

use Kind::*;

const KINDS: [Kind; 5] = [Int, Uint, Float, Vec3, Bool];

impl Kind {
    fn name(self) -> &'static str {
        ["int", "uint", "float", "vec3", "bool"][self as usize]
    }
}

const HELPERS: &str = "uniform int knob;
uniform float weights[4];
struct Pair { int count; vec3 place; };
#define TIDY(x) clamp(floor((x) * 4.0) * 0.25, -16.0, 16.0)
";

/// Follows an assignment whose value [`Sample::probed`] folds into a hash.
pub const MARK: &str = "// probe ";

#[derive(Clone)]
struct Variable {
    name: String,
    kind: Kind,
    is_writable: bool,
}

struct Function {
    name: String,
    result: Kind,
    /// Each with whether it is copied out.
    parameters: Vec<(Kind, bool)>,
}

struct Writer {
    random: Rng,
    text: String,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    names: u32,
    emits: bool,
}

#[derive(Clone, Copy)]
struct Context {
    depth: u32,
    is_in_loop: bool,
    /// How many switches lie between here and the innermost loop.
    switches: u32,
    result: Option<Kind>,
}

impl Writer {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn kind(&mut self) -> Kind {
        KINDS[self.random.usize(..KINDS.len())]
    }

    fn line(&mut self, line: String) {
        self.text += &(line + "\n");
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn variable(&mut self, kind: Kind, must_be_writable: bool) -> Option<String> {
        let fitting: Vec<&Variable> = self
            .variables
            .iter()
            .filter(|variable| variable.kind == kind && (variable.is_writable || !must_be_writable))
            .collect();
        self.random.choice(fitting).map(|variable| variable.name.clone())
    }

    fn leaf(&mut self, kind: Kind) -> String {
        self.variable(kind, false).filter(|_| self.random.u8(..5) > 0).unwrap_or_else(|| match kind
        {
            Int => format!("({})", self.random.i32(-9..10)),
            Uint => format!("{}u", self.random.u32(..) >> self.random.u32(..32)),
            Float => format!("({:?})", f32::from(self.random.i8(-20..20)) / 4.0),
            Vec3 => {
                format!("vec3({}, {}, {})", self.leaf(Float), self.leaf(Float), self.leaf(Float))
            }
            Bool => format!("({} > 2)", self.leaf(Int)),
        })
    }

    /// Capital letters in a pattern stand for operands: Int, Uint, Float, Vec3 and Bool.
    fn expression(&mut self, kind: Kind, depth: u32) -> String {
        if depth == 0 || self.random.u8(..5) == 0 {
            return self.leaf(kind);
        }
        let pattern = self.pick(match kind {
            Int => &[
                "($I + $I)",
                "($I - $I)",
                "($I * $I)",
                "($I ^ $I)",
                "(($I & 255) / (($I & 7) + 1))",
                "(($I & 255) % 5)",
                "($I >> ($I & 15))",
                "min($I, $I)",
                "int($F)",
                "int($U)",
                "($B ? $I : $I)",
                "table[$I & 3]",
                "pair.count",
                "findMSB($I)",
            ],
            Uint => &[
                "($U + $U)",
                "($U * $U)",
                "($U | $U)",
                "(~$U)",
                "($U << ($U & 31u))",
                "($U / ($U | 1u))",
                "($U % 7u)",
                "max($U, $U)",
                "uint($I)",
                "uint($B)",
                "bitfieldExtract($U, $I & 15, 9)",
                "uint(bitCount($U))",
            ],
            Float => &[
                "TIDY($F + $F)",
                "TIDY($F - $F)",
                "TIDY($F * $F)",
                "TIDY(dot($V, $V))",
                "abs($F)",
                "max($F, $F)",
                "fract($F)",
                "TIDY(mix($F, $F, 0.25))",
                "step($F, $F)",
                "sign($F)",
                "float($I & 15)",
                "$V[($I & 255) % 3]",
                "$V.y",
                "weights[$I & 3]",
                "($B ? $F : $F)",
            ],
            Vec3 => &[
                "TIDY($V + $V)",
                "TIDY($V * $F)",
                "TIDY(cross($V, $V))",
                "$V.zxy",
                "vec3($V.xx, $F)",
                "TIDY(mat3($V, $V, $V) * $V)",
                "mix($V, $V, lessThan($V, $V))",
                "ceil($V)",
                "pair.place",
            ],
            Bool => &[
                "($I < $I)",
                "($U >= $U)",
                "($F <= $F)",
                "($F == $F)",
                "(($I & 1) == 0)",
                "($B && $B)",
                "($B || $B)",
                "($B ^^ $B)",
                "(!$B)",
                "any(greaterThan($V, $V))",
                "($V != $V)",
            ],
        });
        let mut parts = pattern.split('$');
        let start = parts.next().unwrap().to_owned();
        parts.fold(start, |text, part| {
            text + &self.expression(KINDS["IUFVB".find(&part[..1]).unwrap()], depth - 1)
                + &part[1..]
        })
    }

    fn assignment(&mut self) {
        let kind = self.kind();
        let index = self.expression(Int, 1);
        let value = self.expression(kind, 3);
        let choice = self.random.u8(..6);
        match (kind, choice, self.variable(kind, true), self.variable(Vec3, true)) {
            (Int, 0, ..) => self.line(format!("table[{index} & 3] = {value};")),
            (Int, 1, ..) => self.line(format!("pair.count += {value}; {MARK}pair.count")),
            (Float, 0, _, Some(vector)) => {
                self.line(format!("{vector}[({index} & 255) % 3] = {value};"))
            }
            (Vec3, 0, Some(vector), _) => {
                self.line(format!("{vector}.zx = {value}.xy; {MARK}{vector}.zx"))
            }
            (Vec3, 1, ..) => self.line(format!("pair = Pair({index}, {value});")),
            (_, 2..=4, Some(name), _) => self.line(format!("{name} = {value}; {MARK}{name}")),
            _ => self.declare(kind, &value),
        }
    }

    fn declare(&mut self, kind: Kind, value: &str) {
        let name = self.fresh("v");
        self.line(format!("{} {name} = {value}; {MARK}{name}", kind.name()));
        self.variables.push(Variable { name, kind, is_writable: true });
    }

    /// What is copied out goes to variables of its own, since GLSL leaves the order of the copies
    /// open.
    fn call(&mut self) {
        let Some(function) = self.random.choice(&self.functions) else { return };
        let name = function.name.clone();
        let result = function.result;
        let parameters = function.parameters.clone();
        let mut arguments = Vec::new();
        for (kind, is_copied_out) in parameters {
            let value = self.expression(kind, 2);
            if is_copied_out {
                self.declare(kind, &value);
            }
            arguments.push(if is_copied_out {
                self.variables.last().unwrap().name.clone()
            } else {
                value
            });
        }
        self.declare(result, &format!("{name}({})", arguments.join(", ")));
    }

    fn outputs(&mut self) {
        for (name, kind) in [("out_int", Int), ("out_uint", Uint), ("out_vector", Vec3)] {
            let value = self.expression(kind, 2);
            self.line(format!("{name} = {value};"));
        }
        let place = self.expression(Vec3, 1);
        let angle = self.expression(Float, 1);
        self.line(format!(
            "gl_Position = vec4({place}, sin({angle}) + sqrt(float(table[0] & 63)));"
        ));
    }

    fn block(&mut self, opening: String, context: Context) {
        let known = self.variables.len();
        self.line(opening + " {");
        self.statements(Context { depth: context.depth - 1, ..context });
        self.line("}".into());
        self.variables.truncate(known);
    }

    fn looping(&mut self, context: Context) {
        let counter = self.fresh("i");
        let bound = self.expression(Int, 1);
        let context = Context { is_in_loop: true, switches: 0, ..context };
        self.variables.push(Variable { name: counter.clone(), kind: Int, is_writable: false });
        match self.random.u8(..4) {
            0 => {
                self.block(format!("for (int {counter} = 0; {counter} < 3; ++{counter})"), context)
            }
            1 => self.block(
                format!("for (int {counter} = 0; {counter} < ({bound} & 3); {counter}++)"),
                context,
            ),
            2 => self
                .block(format!("int {counter} = {bound} & 3;\nwhile ({counter}-- > 0)"), context),
            _ => {
                // Without a second exit, never taken, llvmpipe 22.3 gives those that left early the
                // last round's values.
                self.block(
                    format!("int {counter} = 0;\ndo {{\nif (knob == 99 + {counter}) break;\n"),
                    context,
                );
                self.line(format!("}} while (++{counter} < ({bound} & 3));"));
            }
        }
        self.variables.pop();
    }

    fn statements(&mut self, context: Context) {
        for _ in 0..self.random.u32(1..3 + context.depth) {
            let condition = self.expression(Bool, 2);
            match self.random.u8(..16) {
                0 | 1 if context.depth > 0 => {
                    self.block(format!("if ({condition})"), context);
                    if self.random.bool() {
                        self.block("else".into(), context);
                    }
                }
                2 | 3 if context.depth > 0 => self.looping(context),
                4 if context.depth > 0 => {
                    let selector = self.expression(Int, 2);
                    self.line(format!("switch ({selector} & 3) {{"));
                    for label in ["case 0:", "case 2:", "default:"] {
                        self.block(
                            label.into(),
                            Context { switches: context.switches + 1, ..context },
                        );
                        if self.random.bool() {
                            self.line("break;".into());
                        }
                    }
                    self.line("}".into());
                }
                5 | 6 if context.is_in_loop => {
                    // Mesa 22.3 miscompiles a `continue` that leaves two switches.
                    let jump = self
                        .pick(&["break", if context.switches < 2 { "continue" } else { "break" }]);
                    self.line(format!("if ({condition}) {jump};"));
                }
                7 => {
                    let value =
                        context.result.map(|kind| self.expression(kind, 2)).unwrap_or_default();
                    self.line(format!("if ({condition}) return {value};"));
                }
                8 | 9 => self.call(),
                10 | 11 if self.emits => {
                    self.line(format!(
                        "if (emitted < 12 && ({condition} || emitted == 0)) {{\nemitted++;"
                    ));
                    self.outputs();
                    self.line("EmitVertex();\n}".into());
                }
                12 if self.emits => self.line(format!("if ({condition}) EndPrimitive();")),
                10 if context.result.is_none() => self.outputs(),
                _ => self.assignment(),
            }
        }
    }

    fn function(&mut self) {
        let name = self.fresh("f");
        let result = self.kind();
        let known = self.variables.len();
        let mut parameters = Vec::new();
        let mut declared = Vec::new();
        let mut starts = Vec::new();
        for _ in 0..self.random.u8(1..4) {
            let kind = self.kind();
            let own = self.fresh("p");
            let direction = self.pick(&["in", "in", "inout", "out"]);
            if direction == "out" {
                starts.push(format!("{own} = {};", self.leaf(kind)));
            }
            declared.push(format!("{direction} {} {own}", kind.name()));
            parameters.push((kind, direction != "in"));
            self.variables.push(Variable { name: own, kind, is_writable: true });
        }
        self.line(format!(
            "{} {name}({}) {{\n{}",
            result.name(),
            declared.join(", "),
            starts.join("\n")
        ));
        self.statements(Context { depth: 2, is_in_loop: false, switches: 0, result: Some(result) });
        let value = self.expression(result, 2);
        self.line(format!("return {value};\n}}"));
        self.variables.truncate(known);
        self.functions.push(Function { name, result, parameters });
    }

    fn shader(seed: u64, heading: &str, inputs: &[(&str, Kind)]) -> String {
        let variables = inputs
            .iter()
            .chain(&[("knob", Int)])
            .map(|&(name, kind)| Variable { name: name.into(), kind, is_writable: false })
            .collect();
        let emits = heading.contains("max_vertices");
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            text: format!("#version 400\n{heading}\n{HELPERS}"),
            variables,
            functions: Vec::new(),
            names: 0,
            emits,
        };
        writer.line("flat out int out_int;\nflat out uint out_uint;\nout vec3 out_vector;".into());
        writer.line(
            "int table[4] = int[4](3, -1, 8, 5);\nPair pair = Pair(2, vec3(0.5, -1.0, \
             2.0));\nint emitted = 0;"
                .into(),
        );
        for _ in 0..writer.random.u8(..3) {
            writer.function();
        }
        writer.line("void main() {".into());
        for kind in KINDS {
            let value = writer.expression(kind, 2);
            writer.declare(kind, &value);
        }
        // Three vertices make a primitive of any kind, so that every program has something to
        // compare.
        for _ in 0..if emits { 3 } else { 1 } {
            writer.outputs();
            if emits {
                writer.line("EmitVertex();".into());
            }
        }
        writer.statements(Context { depth: 3, is_in_loop: false, switches: 0, result: None });
        writer.outputs();
        writer.line(if emits { "EmitVertex();\n}" } else { "}" }.into());
        writer.text
    }
}

const FEEDER: &str = "#version 400\nflat out int number;\nvoid main() { number = gl_VertexID * 7; gl_Position = vec4(gl_VertexID & 7, 0.25, -2, 1); }\n";

pub struct Sample {
    /// The shader that is random: a geometry shader for odd seeds.
    pub source: String,
    pub stage: vertrace::Stage,
}

impl Sample {
    pub fn new(seed: u64) -> Self {
        let emits = seed % 2 == 1;
        let layout = format!(
            "layout(lines) in;\nlayout({}, max_vertices = 16) out;\nflat in int number[];",
            ["points", "line_strip", "triangle_strip"][seed as usize / 2 % 3]
        );
        let source = if emits {
            Writer::shader(
                seed,
                &layout,
                &[
                    ("gl_PrimitiveIDIn", Int),
                    ("number[1]", Int),
                    ("gl_in[knob & 1].gl_Position.xyz", Vec3),
                ],
            )
        } else {
            Writer::shader(
                seed,
                "",
                &[
                    ("gl_VertexID", Int),
                    ("uint(gl_VertexID * 40503)", Uint),
                    ("(float(gl_VertexID & 63) * 0.25 - 4.0)", Float),
                ],
            )
        };
        Sample {
            source,
            stage: if emits { vertrace::Stage::Geometry } else { vertrace::Stage::Vertex },
        }
    }

    /// The same program with one more output, `probe`: a hash of each marked assignment's value, in
    /// order.
    pub fn probed(&self) -> Sample {
        let fold = "flat out uint probe;\nuint hash = 1u;\nvoid fold(uint x) { hash = hash * 31u + x; }\nvoid fold(int x) { fold(uint(x)); }\n\
            void fold(bool x) { fold(uint(x)); }\nvoid fold(float x) { fold(int(x * 4.0)); }\nvoid fold(vec2 x) { fold(x.x); fold(x.y); }\n\
            void fold(vec3 x) { fold(x.xy); fold(x.z); }\n";
        let lines = self.source.lines().map(|line| {
            line.split_once(MARK)
                .map_or(format!("{line}\n"), |(code, name)| format!("{code} fold({name});\n"))
        });
        let body = lines
            .collect::<String>()
            .replace("void main()", "void body()")
            .replace("EmitVertex();", ";")
            .replace("EndPrimitive();", ";");
        let body = body
            .replace("uniform int knob;", &format!("{fold}uniform int knob;"))
            .replace("line_strip", "points")
            .replace("triangle_strip", "points");
        Sample {
            source: format!(
                "{body}void main() {{ body(); probe = hash; {} }}",
                if self.stage.emits() { "EmitVertex();" } else { "" }
            ),
            ..*self
        }
    }

    pub fn draw(&self, count: u32) -> Draw {
        let mut call = if self.stage.emits() {
            draw(&[("feeder.vert", FEEDER), ("random.geom", &self.source)], Mode::LineStrip, count)
        } else {
            draw(&[("random.vert", &self.source)], Mode::Points, count)
        };
        call.set_uniform("knob", Value::from_numbers(Type::INT, [5.0]));
        call.set_uniform(
            "weights",
            Value::from_numbers(Type::array(Type::FLOAT, 4), [0.5, -2.25, 7.0, 1.0]),
        );
        call
    }
}
