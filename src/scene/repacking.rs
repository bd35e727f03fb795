//! A driver lays out `shared` and `packed` blocks as it likes, and a [`Draw`] holds them as
//! `std140`. This moves the words of a captured buffer from the one layout to the other.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::glsl::Compiled;
use crate::glsl::layout::BufferLayout;
use crate::glsl::tree::{Membership, Variable};
use crate::model::{Draw, Role, Type};

/// Where the driver put a member of a block, as GL reports it. All are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct DriverMember {
    pub offset: u32,
    pub array_stride: u32,
    pub matrix_stride: u32,
    pub is_row_major: bool,
    /// Of the outermost array of a storage block, of which GL lists only the first element.
    pub top_stride: u32,
}

pub type DriverMembers<'m> = FxHashMap<&'m str, DriverMember>;

/// For each word, its byte offset here and on the driver.
type Moves = BTreeMap<usize, usize>;

#[derive(Default)]
struct BlockMoves {
    fixed: Moves,
    size: usize,
    tail: Option<TailMoves>,
}

/// The open array that ends a storage block.
struct TailMoves {
    first_element: Moves,
    our_stride: usize,
    driver_stride: usize,
}

impl TailMoves {
    /// The moves of every element, without end.
    fn all(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..).flat_map(move |at: usize| {
            self.first_element.iter().map(move |(ours, theirs)| {
                (ours + at * self.our_stride, theirs + at * self.driver_stride)
            })
        })
    }
}

/// The blocks of a program that the driver lays out otherwise than we do, by name.
#[derive(Default)]
pub struct Repacking(BTreeMap<String, BlockMoves>);

/// The name with 0 in the subscript that opens at `at`, and what stood there.
fn first_element(name: &str, at: usize) -> Option<(String, usize)> {
    let (index, rest) = name[at + 1..].split_once(']')?;
    Some((format!("{}[0]{rest}", &name[..at]), index.parse().ok()?))
}

/// The member that holds a scalar, vector or matrix, and where that starts. `None` for one that the
/// driver dropped.
fn locate(members: &DriverMembers<'_>, name: &str) -> Option<(DriverMember, usize)> {
    if let Some(found) = locate_in_array(members, name) {
        return Some(found);
    }
    // Of a storage block's outermost array, only the first element is listed.
    let (first, index) = first_element(name, name.find('[')?)?;
    let (member, start) = locate_in_array(members, &first)?;
    Some((member, start + index * member.top_stride as usize))
}

/// As [`locate`], for a member that is listed itself or is an element of one that is.
fn locate_in_array(members: &DriverMembers<'_>, name: &str) -> Option<(DriverMember, usize)> {
    if let Some(member) = members.get(name) {
        return Some((*member, member.offset as usize));
    }
    if !name.ends_with(']') {
        return None;
    }
    let at = name.rfind('[')?;
    let (first, index) = first_element(name, at)?;
    // Drivers list an array as `name[0]` or as `name`.
    let member = members.get(&*first).or(members.get(&name[..at]))?;
    Some((*member, member.offset as usize + index * member.array_stride as usize))
}

/// `ours` has the offset of each word of `ty`.
fn moves(members: &DriverMembers<'_>, name: &str, ty: &Type, ours: &[u32]) -> Moves {
    let mut moves = Moves::new();
    for (name, leaf, first) in ty.leaves(name) {
        let Some(basic) = leaf.basic() else { continue };
        let Some((member, start)) = locate(members, &name) else { continue };
        let halves = basic.scalar.words();
        let rows = usize::from(basic.rows);
        for (word, &own) in ours.iter().skip(first).take(basic.words()).enumerate() {
            let column = word / halves / rows;
            let row = word / halves % rows;
            let (major, minor) = if basic.is_matrix() && member.is_row_major {
                (row, column)
            } else {
                (column, row)
            };
            let vector = start + major * member.matrix_stride as usize;
            moves.insert(own as usize, vector + (minor * halves + word % halves) * 4);
        }
    }
    moves
}

impl BlockMoves {
    fn add(&mut self, members: &DriverMembers<'_>, variable: &Variable, layout: &BufferLayout) {
        let (name, ty) = match &variable.block {
            Some(Membership::Instance(_)) => {
                (variable.block_name().unwrap_or_default(), variable.ty.innermost())
            }
            _ => (&*variable.name, &variable.ty),
        };
        self.fixed.extend(moves(members, name, ty, &layout.offsets));
        self.size = self.size.max(layout.size as usize);
        let (name, open) = match ty {
            Type::Struct(block) if let Some(last) = block.fields.last() => {
                (format!("{name}.{}", last.name), &last.ty)
            }
            other => (name.to_owned(), other),
        };
        if let (Some(tail), Type::Array(element, 0)) = (&layout.tail, open) {
            // The driver's stride is the distance between the first two elements.
            let [first, second] =
                [0, 1].map(|at| moves(members, &format!("{name}[{at}]"), element, &tail.offsets));
            let stride =
                first.values().zip(second.values()).map(|(a, b)| b.saturating_sub(*a)).next();
            self.tail = stride.filter(|&stride| stride > 0).map(|driver_stride| TailMoves {
                first_element: first,
                our_stride: tail.stride as usize,
                driver_stride,
            });
        }
    }

    fn changes_anything(&self) -> bool {
        let moves_any = |moves: &Moves| moves.iter().any(|(ours, theirs)| ours != theirs);
        moves_any(&self.fixed)
            || self.tail.as_ref().is_some_and(|tail| {
                tail.our_stride != tail.driver_stride || moves_any(&tail.first_element)
            })
    }

    /// The result ends at the first word that `source` lacks.
    fn apply(&self, source: &[u8]) -> Vec<u8> {
        let elements = self.tail.iter().flat_map(TailMoves::all);
        let mut packed = vec![0; self.size];
        for (ours, theirs) in
            self.fixed.iter().map(|(ours, theirs)| (*ours, *theirs)).chain(elements)
        {
            packed.resize(packed.len().max(ours + 4), 0);
            match source.get(theirs..theirs + 4) {
                Some(word) => packed[ours..ours + 4].copy_from_slice(word),
                None => return packed[..ours].to_vec(),
            }
        }
        packed
    }
}

impl Repacking {
    pub fn new(compiled: &Compiled, members: &DriverMembers<'_>) -> Self {
        let mut blocks: BTreeMap<String, BlockMoves> = BTreeMap::new();
        for (_, variable) in compiled.modules().flat_map(|module| module.with_role(Role::Uniform)) {
            let Some(layout) = &variable.buffer else { continue };
            for name in &layout.instances {
                blocks.entry(name.clone()).or_default().add(members, variable, layout);
            }
        }
        blocks.retain(|_, block| block.changes_anything());
        Repacking(blocks)
    }

    /// Whether the driver has dropped the member at a byte of our own layout.
    pub fn lacks(&self, block: &str, offset: u32) -> bool {
        self.0.get(block).is_some_and(|moves| !moves.fixed.contains_key(&(offset as usize)))
    }

    pub fn apply(&self, draw: &mut Draw) {
        for block in &mut draw.blocks {
            if let Some(moves) = self.0.get(&block.name) {
                block.data = moves.apply(&block.data).into();
            }
        }
    }
}
