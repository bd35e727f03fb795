//! Two draws can give the same vertices, and join them into different primitives.

use super::{Difference, Subject};
use crate::Result;
use crate::model::Primitive;
use crate::recording::DrawView;

/// Both draws end in the same stage. How a geometry shader's strips end is compared with its emits.
pub fn difference(views: &[DrawView<'_>; 2]) -> Result<Option<Difference>> {
    let table = views[1].tables.last();
    let counts = views.each_ref().map(|view| view.entry.invocations(table.stage));
    if views[0].entry.output_hash() == views[1].entry.output_hash() || counts[0] != counts[1] {
        return Ok(None);
    }
    let found = |invocation: u32, remark: String| {
        let at = views[1].at(table.stage, invocation);
        Some(Difference {
            subject: Subject::Topology,
            ..Difference::remarked(at, "primitives", remark)
        })
    };
    let of_kinds =
        |a: Primitive, b: Primitive| found(0, format!("A draws {a}, and B {b}")).filter(|_| a != b);
    if let [Some(a), Some(b)] = views.each_ref().map(|view| view.tables.last().emits) {
        let layout = views[1].trace.cache().compiled(&views[1].program)?.last().geometry;
        let placed = |difference: Difference| {
            layout.iter().fold(difference, |difference, layout| {
                difference.placed(&views[1], 1, layout.max_vertices_span)
            })
        };
        return Ok(of_kinds(a, b).map(placed));
    }
    let [a, b] = [views[0].assembly()?, views[1].assembly()?];
    if a.shape == b.shape || a.primitive() != b.primitive() {
        return Ok(of_kinds(a.primitive(), b.primitive()));
    }
    let width = a.primitive().vertices();
    Ok(
        match (0..a.primitives.min(b.primitives))
            .find(|&at| a.corners(at)[..width] != b.corners(at)[..width])
        {
            Some(at) => {
                let [in_a, in_b] = [a, b].map(|assembly| assembly.corners(at)[..width].to_vec());
                found(
                    in_b[0],
                    format!(
                        "primitive {at} joins the vertex invocations {in_a:?} in A, \
                         and {in_b:?} in B"
                    ),
                )
            }
            None => found(0, format!("A has {} primitives, and B {}", a.primitives, b.primitives))
                .filter(|_| a.primitives != b.primitives),
        },
    )
}
