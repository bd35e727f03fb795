//! The commands and constants of one of Khronos's XML registries.

use std::collections::BTreeMap;

use roxmltree::{Document, Node};

use crate::Result;

/// A parameter, or a command's own name with the type of its result.
pub struct Declaration {
    /// Fit for Rust.
    pub name: String,
    /// The Rust type of the value, or of what it points to. Empty for `void`.
    pub base: &'static str,
    /// How many `*` it has.
    pub indirection: usize,
    pub is_const: bool,
    /// Of the array that it points to, where that is fixed.
    pub length: Option<usize>,
}

pub struct Command {
    pub result: Declaration,
    pub parameters: Vec<Declaration>,
    /// The command that this is another name for.
    pub alias: Option<String>,
}

pub struct Registry {
    /// What its commands start with.
    pub prefix: &'static str,
    pub commands: BTreeMap<String, Command>,
    /// Without their prefix.
    pub constants: BTreeMap<String, u32>,
}

fn rust_type(c_type: &str) -> &'static str {
    match c_type {
        "void" | "GLvoid" => "",
        "GLbyte" => "i8",
        "GLubyte" | "GLboolean" | "GLchar" | "GLcharARB" | "char" => "u8",
        "GLshort" => "i16",
        "GLushort" | "GLhalfNV" => "u16",
        "GLint" | "GLsizei" | "GLfixed" | "GLclampx" | "int" | "Bool" | "EGLint" => "i32",
        "GLuint" | "GLenum" | "GLbitfield" | "GLhandleARB" => "u32",
        "unsigned int" | "EGLBoolean" | "EGLenum" => "u32",
        "GLint64" | "GLint64EXT" | "int64_t" => "i64",
        "GLuint64" | "GLuint64EXT" => "u64",
        "GLfloat" | "GLclampf" | "float" => "f32",
        "GLdouble" | "GLclampd" => "f64",
        // Sizes, offsets, handles and callbacks are all as wide as a pointer.
        _ => "usize",
    }
}

fn child<'n, 'x>(node: Node<'n, 'x>, tag: &str) -> Option<Node<'n, 'x>> {
    node.children().find(|child| child.has_tag_name(tag))
}

impl Declaration {
    fn parse(node: Node<'_, '_>) -> Result<Self> {
        let name = child(node, "name").and_then(|name| name.text()).ok_or("a name is missing")?;
        let unnamed = node.children().filter(|part| !part.has_tag_name("name"));
        let c_type: String = unnamed.filter_map(|part| part.text()).collect();
        let bare = c_type.split('[').next().unwrap_or_default().replace("const", "");
        let is_keyword = matches!(name, "type" | "ref" | "in" | "box");
        Ok(Declaration {
            name: if is_keyword { format!("{name}_") } else { name.to_owned() },
            base: rust_type(bare.replace('*', "").trim()),
            indirection: c_type.matches(['*', '[']).count(),
            is_const: c_type.contains("const"),
            length: node.attribute("len").and_then(|length| length.parse().ok()),
        })
    }

    /// The type with which a hook takes it. A pointer into the program's memory is just an address.
    pub fn passed_as(&self) -> &'static str {
        match (self.indirection, self.base) {
            (0, "") => "()",
            (0, base) => base,
            _ => "usize",
        }
    }
}

impl Command {
    fn parse(node: Node<'_, '_>) -> Result<Self> {
        let parameters = node.children().filter(|child| child.has_tag_name("param"));
        let alias = child(node, "alias").and_then(|alias| alias.attribute("name"));
        Ok(Command {
            result: Declaration::parse(child(node, "proto").ok_or("a prototype is missing")?)?,
            parameters: parameters.map(Declaration::parse).collect::<Result<_>>()?,
            alias: alias.map(str::to_owned),
        })
    }

    pub fn name(&self) -> &str {
        &self.result.name
    }
}

/// `None` for one that is no 32-bit number, or whose name Rust cannot have.
fn constant(node: Node<'_, '_>) -> Option<(String, u32)> {
    let (_, name) = node.attribute("name")?.split_once('_')?;
    let text = node.attribute("value")?;
    let value = match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok()?,
        None => text.parse().ok()?,
    };
    name.starts_with(char::is_alphabetic).then(|| (name.to_owned(), value))
}

impl Registry {
    pub fn parse(prefix: &'static str, xml: &[u8]) -> Result<Self> {
        let document = Document::parse(str::from_utf8(xml)?)?;
        let mut registry =
            Registry { prefix, commands: BTreeMap::new(), constants: BTreeMap::new() };
        for list in document.root_element().children() {
            for node in list.children() {
                if list.has_tag_name("commands") && node.has_tag_name("command") {
                    let command = Command::parse(node)?;
                    registry.commands.insert(command.name().to_owned(), command);
                } else if list.has_tag_name("enums") {
                    registry.constants.extend(constant(node));
                }
            }
        }
        Ok(registry)
    }
}
