//! Everything on the public surface has its documentation. The `missing_docs` lint sees only part
//! of it, since most of its types are defined in hidden modules and exported from the root.

use syn::{Attribute, Item, Visibility};

use crate::code_map::rust_files;
use crate::support::in_project;

fn parse(path: &std::path::Path) -> Vec<Item> {
    syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap().items
}

fn exported_names(tree: &syn::UseTree) -> Vec<String> {
    match tree {
        syn::UseTree::Path(path) => exported_names(&path.tree),
        syn::UseTree::Group(group) => group.items.iter().flat_map(exported_names).collect(),
        syn::UseTree::Name(name) => vec![name.ident.to_string()],
        _ => panic!("the surface is listed name by name"),
    }
}

/// `#[doc(hidden)]` counts too, since it takes the thing off the surface.
fn has_doc(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| attribute.path().is_ident("doc"))
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// The name of the type that an item is about, and its public parts that have no documentation.
fn undocumented(item: &Item) -> Option<(String, Vec<String>)> {
    let mut parts: Vec<(String, &[Attribute])> = Vec::new();
    let name = match item {
        Item::Struct(item) if is_public(&item.vis) => {
            parts.push((String::new(), &item.attrs));
            for field in item.fields.iter().filter(|field| is_public(&field.vis)) {
                parts.push((field.ident.as_ref()?.to_string(), &field.attrs));
            }
            &item.ident
        }
        Item::Enum(item) if is_public(&item.vis) => {
            parts.push((String::new(), &item.attrs));
            parts.extend(
                item.variants.iter().map(|variant| (variant.ident.to_string(), &*variant.attrs)),
            );
            &item.ident
        }
        Item::Impl(block)
            if !block.attrs.iter().any(
                |own| matches!(&own.meta, syn::Meta::List(list) if list.path.is_ident("doc")),
            ) =>
        {
            for member in &block.items {
                if let syn::ImplItem::Fn(function) = member
                    && is_public(&function.vis)
                {
                    parts.push((function.sig.ident.to_string(), &function.attrs));
                }
            }
            let syn::Type::Path(ty) = &*block.self_ty else { return None };
            ty.path.get_ident()?
        }
        _ => return None,
    };
    let lacking = parts.into_iter().filter(|(_, attributes)| !has_doc(attributes));
    Some((name.to_string(), lacking.map(|(part, _)| format!("{name} {part}")).collect()))
}

#[test]
fn the_public_surface_is_documented() {
    let mut exported = Vec::new();
    for item in parse(&in_project("src/lib.rs")) {
        if let Item::Use(item) = item {
            exported.extend(exported_names(&item.tree));
        }
    }
    // These folders have private types of the same names, and none of the public ones.
    let has_namesakes = |path: &std::path::Path| {
        ["exec", "glsl", "trace"].iter().any(|dir| path.starts_with(in_project("src").join(dir)))
    };
    let mut seen = 0;
    let mut lacking = Vec::new();
    for path in rust_files(&in_project("src")).iter().filter(|path| !has_namesakes(path)) {
        for (name, parts) in parse(path).iter().filter_map(undocumented) {
            if exported.contains(&name) {
                seen += 1;
                lacking.extend(parts);
            }
        }
    }
    assert!(seen >= exported.len());
    assert_eq!(lacking, [""; 0]);
}
