//! The uniforms, blocks and textures of a scene's draw.

use super::node::{Item, Node};
use crate::Result;
use crate::scene::Files;
use crate::scene::pass::{Given, Setting};
use crate::scene::texture::{self, Loading};

/// A member that a scene declares: `{ type = "vec3", value = [1, 0, 0] }`.
pub fn is_declaration(node: &Node) -> bool {
    node.get("type").is_some_and(|ty| ty.text().is_ok())
}

/// Tables are structs, and lists of tables are arrays of them.
fn flatten(name: String, node: &Node, settings: &mut Vec<Setting>) -> Result<()> {
    let given = match &node.item {
        _ if is_declaration(node) => {
            node.only(&[&["type", "value"]])?;
            if let Some(value) = node.get("value") {
                flatten(name, value, settings)?;
            }
            return Ok(());
        }
        Item::Text(text) => Given::Text(text.clone()),
        Item::Table(members) if !node.is_animation() => {
            for member in members {
                flatten(format!("{name}.{}", member.key), member, settings)?;
            }
            return Ok(());
        }
        Item::List(items)
            if items.iter().any(|item| matches!(item.item, Item::Table(_) | Item::Text(_))) =>
        {
            for (index, item) in items.iter().enumerate() {
                flatten(format!("{name}[{index}]"), item, settings)?;
            }
            return Ok(());
        }
        _ => Given::Numbers(node.track(&[])?),
    };
    settings.push(Setting { name, given, place: Some(node.place()) });
    Ok(())
}

fn images(node: &Node, files: &Files) -> Result<Given> {
    let mut loading = Loading::default();
    let mut named = node;
    if node.is_table() {
        node.only(&[&["file", "filter", "wrap", "srgb", "flip"]])?;
        named = node
            .get("file")
            .ok_or_else(|| node.error(format!("the texture `{}` needs a `file`", node.key)))?;
        loading = Loading {
            filter: node.read("filter", Node::named)?.unwrap_or(loading.filter),
            wrap: node.read("wrap", Node::named)?.unwrap_or(loading.wrap),
            srgb: node.read("srgb", Node::flag)?.unwrap_or(loading.srgb),
            flip: node.read("flip", Node::flag)?.unwrap_or(loading.flip),
        };
    }
    let paths = named.list().iter().map(|file| file.path(files)).collect::<Result<Vec<_>>>()?;
    named.blame(texture::load(&paths, &loading, files)).map(Given::Images)
}

pub fn settings(draw: &Node, files: &Files) -> Result<Vec<Setting>> {
    let mut settings = Vec::new();
    let whole = |node: &Node, given: Given| Setting {
        name: node.key.clone(),
        given,
        place: Some(node.place()),
    };
    for block in draw.entries("blocks")? {
        match block.item {
            // Text names a file that holds the bytes of the whole block.
            Item::Text(_) => {
                let bytes = block.blame(files.bytes(&block.path(files)?))?;
                settings.push(whole(block, Given::Buffer(bytes.into())));
            }
            _ => flatten(block.key.clone(), block, &mut settings)?,
        }
    }
    for uniform in draw.entries("uniforms")? {
        flatten(uniform.key.clone(), uniform, &mut settings)?;
    }
    for texture in draw.entries("textures")? {
        settings.push(whole(texture, images(texture, files)?));
    }
    Ok(settings)
}
