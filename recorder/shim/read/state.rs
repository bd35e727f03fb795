//! The render state, and the target.

use super::DRAW_FRAMEBUFFER_BINDING;
use crate::Shim;
use crate::context::Features;
use crate::gl;
use crate::wire::state::*;
use crate::wire::tag;

const DEPTH_RANGE: u32 = 0xB70;
const FLOAT: u32 = 0x1406;

impl Shim {
    /// `uses_legacy` if the program reads fixed-function state.
    pub fn describe_state(&mut self, features: &Features, uses_legacy: bool) {
        let (is_desktop, mut integers, mut floats) = (
            !features.is_es,
            vec![VIEWPORT, DEPTH_WRITEMASK, COLOR_WRITEMASK, FRONT_FACE],
            vec![LINE_WIDTH],
        );
        let mut switches = vec![
            (SCISSOR_TEST, true, vec![SCISSOR_BOX], vec![]),
            (DEPTH_TEST, true, vec![DEPTH_FUNC], vec![]),
            (BLEND, true, BLENDING.to_vec(), vec![BLEND_COLOR]),
            (CULL_FACE, true, vec![CULL_FACE_MODE], vec![]),
            (POLYGON_OFFSET_FILL, true, vec![], POLYGON_OFFSET.to_vec()),
            (PROGRAM_POINT_SIZE, is_desktop, vec![], vec![]),
            (DEPTH_CLAMP, features.since(32, 0), vec![], vec![]),
            (SEAMLESS, features.since(32, 0), vec![], vec![]),
            (RASTERIZER_DISCARD, features.since(30, 30), vec![], vec![]),
            (TWO_SIDE, features.has_legacy, vec![], vec![]),
        ];
        switches.extend(
            (0..if features.since(30, 0) { 8 } else { 6 })
                .map(|plane| (CLIP_DISTANCE0 + plane, is_desktop, vec![], vec![])),
        );
        for (switch, _, own_integers, own_floats) in
            switches.into_iter().filter(|(switch, exists, ..)| *exists && gl::is_enabled(*switch))
        {
            self.link.put(tag::STATE, "", &[switch, 1]);
            integers.extend(own_integers);
            floats.extend(own_floats);
            if (CLIP_DISTANCE0..CLIP_DISTANCE0 + 8).contains(&switch)
                && features.has_legacy
                && !uses_legacy
            {
                self.describe_clip_planes();
            }
        }
        if features.is_es {
            // GLES has no switch for these: they are always on.
            [PROGRAM_POINT_SIZE, SEAMLESS]
                .into_iter()
                .for_each(|switch| self.link.put(tag::STATE, "", &[switch, 1]));
        }
        let optional = [
            (POLYGON_MODE, is_desktop),
            (PROVOKING_VERTEX, features.since(32, 0)),
            (SHADE_MODEL, features.has_legacy),
            (CLAMP_VERTEX_COLOR, features.has_legacy && features.since(30, 0)),
        ];
        integers.extend(optional.into_iter().filter(|(_, exists)| *exists).map(|(name, _)| name));
        floats.extend(is_desktop.then_some(POINT_SIZE));
        integers.into_iter().for_each(|name| {
            self.link.put(tag::STATE, "", &[&[name], &gl::integers(name)[..4]].concat())
        });
        floats
            .into_iter()
            .for_each(|name| self.link.put_floats(tag::STATE, "", &[name], &gl::floats(name)[..4]));
        if let range @ [near, far] = &gl::floats(DEPTH_RANGE)[..2]
            && range != [0.0, 1.0]
        {
            self.link.put_floats(tag::UNIFORM, "gl_DepthRange.near", &[FLOAT, 1], &[*near]);
            self.link.put_floats(tag::UNIFORM, "gl_DepthRange.far", &[FLOAT, 1], &[*far]);
        }
        let target = if features.since(30, 20) { gl::integer(DRAW_FRAMEBUFFER_BINDING) } else { 0 };
        let [width, height] = if target == 0 { self.window_size() } else { [0; 2] };
        self.link.put(tag::TARGET, "", &[target, width, height]);
    }
}
