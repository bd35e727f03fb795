//! Keeps the images of one process apart from those of the others.

use super::wire;

#[derive(Clone, Copy)]
pub struct Images {
    pub connection: u32,
}

impl Images {
    pub fn id(self, own: u32) -> u32 {
        own ^ self.connection.reverse_bits()
    }

    pub fn image(self, image: wire::Image) -> vertrace::model::Image {
        let wire::Image { id, size, samples, format, is_layered } = image;
        vertrace::model::Image { id: self.id(id), size, samples, format, is_layered }
    }
}
