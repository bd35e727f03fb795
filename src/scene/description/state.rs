//! The render state of a scene's draw.

use super::node::{Item, Node};
use crate::Result;
use crate::model::{Blend, RenderState};

const SIDE_LIMIT: u32 = 16384;
const GL_FUNC_ADD: u32 = 0x8006;
/// Each with the number of the GL constant of that name, such as `GL_SRC_COLOR`.
const FACTORS: [(&str, u32); 10] = [
    ("zero", 0),
    ("one", 1),
    ("src_color", 0x300),
    ("one_minus_src_color", 0x301),
    ("src_alpha", 0x302),
    ("one_minus_src_alpha", 0x303),
    ("dst_alpha", 0x304),
    ("one_minus_dst_alpha", 0x305),
    ("dst_color", 0x306),
    ("one_minus_dst_color", 0x307),
];
const BLENDS: [(&str, [&str; 2]); 4] = [
    ("alpha", ["src_alpha", "one_minus_src_alpha"]),
    ("premultiplied", ["one", "one_minus_src_alpha"]),
    ("add", ["src_alpha", "one"]),
    ("multiply", ["dst_color", "zero"]),
];

fn look_up<T: Copy>(node: &Node, what: &str, name: &str, table: &[(&str, T)]) -> Result<T> {
    let found = table.iter().find(|(known, _)| *known == name).map(|(_, value)| *value);
    found.ok_or_else(|| node.unknown(what, name, table.iter().map(|(known, _)| *known)))
}

fn blend(node: &Node) -> Result<Blend> {
    let [source, destination] = match node.list() {
        [source, destination] => [source.text()?, destination.text()?],
        _ => look_up(node, "blend", node.text()?, &BLENDS)?,
    };
    // Colour and alpha get the same factor.
    let factor = |name: &str| look_up(node, "blend factor", name, &FACTORS).map(|code| [code; 2]);
    Ok(Blend {
        source: factor(source)?,
        destination: factor(destination)?,
        equation: [GL_FUNC_ADD; 2],
        color: [0.0; 4],
    })
}

/// `false`, `"off"` and `"none"` switch a setting off, and `true` gives it its usual value.
fn switch<T>(
    draw: &Node,
    key: &str,
    setting: &mut Option<T>,
    usual: &str,
    read: impl Fn(&Node) -> Result<T>,
) -> Result<()> {
    if let Some(node) = draw.get(key) {
        *setting = match &node.item {
            Item::Flag(false) => None,
            Item::Text(text) if text == "off" || text == "none" => None,
            Item::Flag(true) => {
                Some(read(&Node { item: Item::Text(usual.to_owned()), ..node.clone() })?)
            }
            _ => Some(read(node)?),
        };
    }
    Ok(())
}

pub fn apply(scene: &Node, draw: &Node, state: &mut RenderState) -> Result<()> {
    if let Some(size) = scene.get("size") {
        match *size.list().iter().map(Node::whole).collect::<Result<Vec<_>>>()? {
            [width @ 1..=SIDE_LIMIT, height @ 1..=SIDE_LIMIT] => state.resize([width, height]),
            _ => {
                return size.must_be(&format!("a width and a height, each from 1 to {SIDE_LIMIT}"));
            }
        }
    }
    if let Some(background) = scene.get("background") {
        state.clear_color = match *background.numbers()? {
            [red, green, blue] => Some([red, green, blue, 1.0].map(|part| part as f32)),
            [red, green, blue, alpha] => Some([red, green, blue, alpha].map(|part| part as f32)),
            _ => return background.must_be("3 or 4 numbers"),
        };
    }
    switch(draw, "depth", &mut state.depth_test, "lequal", Node::named)?;
    switch(draw, "cull", &mut state.cull, "back", Node::named)?;
    switch(draw, "blend", &mut state.blend, "alpha", blend)?;
    let winding =
        |node: &Node| look_up(node, "winding", node.text()?, &[("ccw", false), ("cw", true)]);
    state.front_is_clockwise = draw.read("front", winding)?.unwrap_or(state.front_is_clockwise);
    state.depth_write = draw.read("depth_write", Node::flag)?.unwrap_or(state.depth_write);
    state.rasterizer_discard =
        draw.read("rasterizer_discard", Node::flag)?.unwrap_or(state.rasterizer_discard);
    state.wireframe = draw.read("wireframe", Node::flag)?.unwrap_or(state.wireframe);
    if let Some(size) = draw.read("point_size", Node::positive)? {
        state.point_size = size as f32;
    }
    if let Some(width) = draw.read("line_width", Node::positive)? {
        state.line_width = width as f32;
    }
    Ok(())
}
