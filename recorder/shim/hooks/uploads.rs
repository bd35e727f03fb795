//! Calls that change a buffer or a texture, or let the GPU change one. They only mark it to be read
//! again.

use super::{Call, hooks};
use crate::gl::{self, memory};
use crate::read::{buffer, texture};
use crate::{is_ahead, is_recording, shim};

const UNSIGNED_BYTE: u32 = 0x1401;
/// Transform feedback, shader storage, atomic counter, pixel pack and query buffers.
const WRITTEN_BY_GPU: [u32; 5] = [0x8C8E, 0x90D2, 0x92C0, 0x88EB, 0x9192];

#[derive(Clone, Copy)]
enum Named {
    /// By the target in this argument.
    Bound(usize),
    Directly(usize),
}

use Named::{Bound, Directly};

fn name_of(call: &Call, named: Named, binding: fn(u32) -> Option<u32>) -> u32 {
    match named {
        Bound(at) => binding(call.number(at)).map_or(0, gl::integer),
        Directly(at) => call.number(at),
    }
}

fn change_buffer(call: &Call, named: Named) -> usize {
    let result = call.forward();
    if is_recording() {
        shim().asking(|shim, _| {
            let object = shim.object(name_of(call, named, buffer::binding));
            shim.buffers.remove(&object);
        });
    }
    result
}

fn expose_buffers(call: &Call, target: u32, names: &[u32]) -> usize {
    if is_ahead() && WRITTEN_BY_GPU.contains(&target) {
        let mut shim = shim();
        let group = shim.context().group;
        shim.volatile_buffers.extend(names.iter().map(|&name| (group, name)));
    }
    call.forward()
}

fn change_texture(call: &Call, named: Named) -> usize {
    call.forward();
    let is_upload = matches!(call.name(), "glTexImage2D" | "glTexSubImage2D") && is_ahead();
    if is_recording() || is_upload {
        shim().asking(|shim, features| {
            let object = shim.object(name_of(call, named, texture::binding));
            shim.textures.remove(&object);
            if is_upload && features.is_es {
                copy_upload(shim, call, object, features.since(0, 30));
            }
        });
    }
    0
}

/// GLES reads a texture only through a framebuffer, and luminance and alpha cannot be attached to
/// one.
fn copy_upload(shim: &mut crate::Shim, call: &Call, object: crate::Object, has_unpack_state: bool) {
    let (key, is_whole) = ((object, call.number(0), call.number(1)), call.name() == "glTexImage2D");
    let [x, y, width, height] = if is_whole {
        [0, 0, call.number(3), call.number(4)]
    } else {
        [2, 3, 4, 5].map(|at| call.number(at))
    }
    .map(|number| number as usize);
    let channels = match call.number(6) {
        0x1906 | 0x1909 => 1,
        0x190A => 2,
        _ => 0,
    };
    let is_plain =
        !has_unpack_state || [0xCF3, 0xCF4, 0x88EF].iter().all(|&name| gl::integer(name) == 0);
    if channels == 0 || call.number(7) != UNSIGNED_BYTE || !is_plain || width.max(height) > 16384 {
        shim.copies.remove(&key);
        return;
    }
    if is_whole {
        shim.copies.insert(key, ([width as u32, height as u32], vec![0; width * height * 4]));
    }
    let row_length = Some(if has_unpack_state { gl::integer(0xCF2) as usize } else { 0 })
        .filter(|&length| length > 0)
        .unwrap_or(width);
    let pitch = (row_length * channels).next_multiple_of(gl::integer(0xCF5).max(1) as usize);
    let Some(([side, rows], texels)) = shim
        .copies
        .get_mut(&key)
        .filter(|([side, rows], _)| x + width <= *side as usize && y + height <= *rows as usize)
    else {
        return;
    };
    let source = memory::<u8>(call.words[8], height.saturating_sub(1) * pitch + width * channels);
    for (row, line) in (y..*rows as usize).zip(source.chunks(pitch.max(1))) {
        for (texel, given) in texels[(row * *side as usize + x) * 4..]
            .chunks_mut(4)
            .zip(line.chunks_exact(channels).take(width))
        {
            texel.copy_from_slice(&match (call.number(6), given) {
                (0x1906, _) => [0, 0, 0, given[0]],
                (_, &[light, alpha]) => [light, light, light, alpha],
                _ => [given[0], given[0], given[0], 255],
            });
        }
    }
}

fn expose_texture(call: &Call, at: usize, is_attached: bool) -> usize {
    if is_ahead() {
        let mut shim = shim();
        let object = shim.object(call.number(at));
        if is_attached { &mut shim.render_textures } else { &mut shim.volatile_textures }
            .insert(object);
    }
    call.forward()
}

/// For calls that change textures under names that are not followed here.
fn change_any_texture(call: &Call) -> usize {
    shim().textures.clear();
    call.forward()
}

hooks! {
    |call| change_buffer(call, Bound(0)) => glBufferData glBufferDataARB glBufferSubData glBufferSubDataARB glBufferStorage
        glBufferStorageEXT glClearBufferData glClearBufferSubData glUnmapBuffer glUnmapBufferARB glUnmapBufferOES
        glMapBufferRange glMapBufferRangeEXT;
    |call| change_buffer(call, Bound(1)) => glCopyBufferSubData;
    |call| change_buffer(call, Directly(0)) => glNamedBufferData glNamedBufferDataEXT glNamedBufferSubData glNamedBufferSubDataEXT
        glNamedBufferStorage glNamedBufferStorageEXT glClearNamedBufferData glClearNamedBufferSubData glClearNamedBufferDataEXT
        glClearNamedBufferSubDataEXT glUnmapNamedBuffer glUnmapNamedBufferEXT glMapNamedBufferRange glMapNamedBufferRangeEXT;
    |call| change_buffer(call, Directly(1)) => glCopyNamedBufferSubData glNamedCopyBufferSubDataEXT;
    |call| expose_buffers(call, call.number(0), &[call.number(1)]) => glBindBuffer glBindBufferARB;
    |call| expose_buffers(call, call.number(0), &[call.number(2)]) => glBindBufferBase glBindBufferRange glBindBufferBaseEXT glBindBufferRangeEXT;
    |call| expose_buffers(call, call.number(0), memory(call.words[3], call.number(2).min(256) as usize)) => glBindBuffersBase glBindBuffersRange;
    |call| expose_buffers(call, WRITTEN_BY_GPU[0], &[call.number(2)]) => glTransformFeedbackBufferBase glTransformFeedbackBufferRange;
    |call| change_texture(call, Bound(0)) => glTexImage1D glTexImage2D glTexImage3D glTexImage3DEXT glTexImage3DOES glTexSubImage1D
        glTexSubImage2D glTexSubImage3D glTexSubImage3DEXT glTexSubImage3DOES glCopyTexImage1D glCopyTexImage2D glCopyTexSubImage1D
        glCopyTexSubImage2D glCopyTexSubImage3D glCompressedTexImage1D glCompressedTexImage2D glCompressedTexImage3D
        glCompressedTexImage2DARB glCompressedTexSubImage1D glCompressedTexSubImage2D glCompressedTexSubImage3D
        glCompressedTexSubImage2DARB glTexStorage1D glTexStorage2D glTexStorage3D glTexStorage2DEXT glGenerateMipmap
        glGenerateMipmapEXT glGenerateMipmapOES;
    |call| change_texture(call, Directly(0)) => glTextureSubImage1D glTextureSubImage2D glTextureSubImage3D glCopyTextureSubImage1D
        glCopyTextureSubImage2D glCopyTextureSubImage3D glCompressedTextureSubImage1D glCompressedTextureSubImage2D
        glCompressedTextureSubImage3D glTextureStorage1D glTextureStorage2D glTextureStorage3D glGenerateTextureMipmap
        glClearTexImage glClearTexSubImage glTextureImage1DEXT glTextureImage2DEXT glTextureImage3DEXT glTextureSubImage1DEXT
        glTextureSubImage2DEXT glTextureSubImage3DEXT glGenerateTextureMipmapEXT;
    |call| change_texture(call, Directly(6)) => glCopyImageSubData glCopyImageSubDataEXT glCopyImageSubDataOES;
    change_any_texture => glDeleteTextures glMultiTexImage2DEXT glMultiTexSubImage2DEXT glEGLImageTargetTexture2DOES;
    |call| expose_texture(call, 3, true) => glFramebufferTexture1D glFramebufferTexture2D glFramebufferTexture3D glFramebufferTexture2DEXT
        glFramebufferTexture2DOES glFramebufferTexture2DMultisampleEXT glNamedFramebufferTexture2DEXT;
    |call| expose_texture(call, 2, true) => glFramebufferTexture glFramebufferTextureARB glFramebufferTextureEXT glFramebufferTextureLayer
        glNamedFramebufferTexture glNamedFramebufferTextureEXT glNamedFramebufferTextureLayer;
    |call| expose_texture(call, 1, false) => glBindImageTexture;
    |call| expose_texture(call, 0, false) => glTextureView;
}
