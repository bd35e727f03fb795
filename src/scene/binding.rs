//! What attributes and uniforms mean, going by the names that shaders usually give them.

use glam::{DMat3, DMat4};

use super::animation::Moment;
use super::camera::Camera;
use super::names::meaning;
use crate::model::{Scalar, Type};

/// A value that the scene can supply to a uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Semantic {
    Model,
    View,
    Projection,
    ModelView,
    ViewProjection,
    ModelViewProjection,
    /// For normals, to view space.
    NormalMatrix,
    WorldNormalMatrix,
    InverseView,
    Eye,
    Time,
    Frame,
    Resolution,
    Aspect,
}

use Semantic::*;

/// The first name of each is the one that scene files use.
const UNIFORMS: &[(Semantic, &[&str])] = &[
    (
        Model,
        &["model", "world", "m", "modeltoworld", "objecttoworld", "worldfrommodel", "localtoworld"],
    ),
    (View, &["view", "v", "worldtoview", "viewfromworld", "worldtocamera", "lookat"]),
    (Projection, &["projection", "proj", "p", "perspective", "clipfromview", "cameratoclip"]),
    (ModelView, &["modelview", "mv", "worldview", "viewmodel", "modeltocamera"]),
    (
        ViewProjection,
        &[
            "viewprojection",
            "viewproj",
            "vp",
            "projview",
            "projectionview",
            "pv",
            "clipfromworld",
            "worldtoclip",
            "camera",
        ],
    ),
    (
        ModelViewProjection,
        &[
            "modelviewprojection",
            "mvp",
            "modelviewproj",
            "worldviewprojection",
            "worldviewproj",
            "wvp",
            "pvm",
            "transform",
            "matrix",
            "projmodelview",
        ],
    ),
    (NormalMatrix, &["normalmatrix", "normal", "n"]),
    (WorldNormalMatrix, &["worldnormalmatrix"]),
    (InverseView, &["inverseview", "invview", "viewinverse"]),
    (
        Eye,
        &[
            "eye",
            "eyepos",
            "eyeposition",
            "camerapos",
            "cameraposition",
            "campos",
            "viewpos",
            "viewposition",
        ],
    ),
    (Time, &["time", "t", "seconds", "elapsed", "elapsedtime", "globaltime", "currenttime"]),
    (Frame, &["frame", "framenumber", "frameindex", "framecount"]),
    (Resolution, &["resolution", "viewport", "viewportsize", "screensize", "windowsize"]),
    (Aspect, &["aspect", "aspectratio"]),
];

impl Semantic {
    /// As scene files spell them.
    pub const NAMES: [&str; 14] = [
        "model",
        "view",
        "projection",
        "model_view",
        "view_projection",
        "model_view_projection",
        "normal_matrix",
        "world_normal_matrix",
        "inverse_view",
        "eye",
        "time",
        "frame",
        "resolution",
        "aspect",
    ];

    pub fn named(name: &str) -> Option<Self> {
        // The names, the table and the variants are all in one order.
        let index = Self::NAMES.iter().position(|known| *known == name)?;
        let (semantic, _) = UNIFORMS[index];
        Some(semantic)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// What a uniform of this name and type usually holds.
    pub fn of(name: &str, ty: &Type) -> Option<Self> {
        meaning(name, UNIFORMS).filter(|semantic| semantic.fits(ty))
    }

    pub fn fits(self, ty: &Type) -> bool {
        let Some(basic) = ty.basic().filter(|basic| basic.scalar != Scalar::Bool) else {
            return false;
        };
        match (self, basic.columns, basic.rows) {
            (NormalMatrix | WorldNormalMatrix, 3, 3)
            | (Eye, 1, 3 | 4)
            | (Resolution, 1, 2 | 3)
            | (Frame, 1, 1) => true,
            (Time | Aspect, 1, 1) => basic.scalar.is_real(),
            // The variants up to `InverseView` are the matrices.
            (_, 4, 4) => (self as usize) <= InverseView as usize,
            _ => false,
        }
    }

    pub fn follows_camera(self) -> bool {
        !matches!(self, Model | WorldNormalMatrix | Time | Frame | Resolution | Aspect)
    }

    pub(super) fn numbers(
        self,
        ty: &Type,
        world_from_model: DMat4,
        camera: &Camera,
        size: [f64; 2],
        moment: Moment,
    ) -> Vec<f64> {
        let view = camera.view_from_world();
        let projection = camera.clip_from_view(size[0] / size[1]);
        let for_normals =
            |matrix: DMat4| DMat4::from_mat3(DMat3::from_mat4(matrix).inverse().transpose());
        let rows = ty.basic().map_or(4, |basic| usize::from(basic.rows));
        let matrix = match self {
            Model => world_from_model,
            View => view,
            Projection => projection,
            ModelView => view * world_from_model,
            ViewProjection => projection * view,
            ModelViewProjection => projection * view * world_from_model,
            NormalMatrix => for_normals(view * world_from_model),
            WorldNormalMatrix => for_normals(world_from_model),
            InverseView => view.inverse(),
            Eye => return camera.eye.extend(1.0).to_array()[..rows].to_vec(),
            Time => return vec![moment.seconds],
            Frame => return vec![moment.frame.into()],
            Resolution => return [size[0], size[1], 1.0][..rows].to_vec(),
            Aspect => return vec![size[0] / size[1]],
        };
        // Adding 0 turns -0 into 0, which reads better.
        matrix.to_cols_array_2d()[..rows]
            .iter()
            .flat_map(|column| &column[..rows])
            .map(|number| number + 0.0)
            .collect()
    }
}

/// Makes the matrices that a shader has add up to the whole way from the model to the screen.
pub(super) fn complete(bound: &mut [(String, Semantic)]) {
    let has = |bound: &[(String, Semantic)], wanted: &[Semantic]| {
        bound.iter().any(|(_, semantic)| wanted.contains(semantic))
    };
    let lacks_view = has(bound, &[Projection])
        && !has(bound, &[View, ModelView, ViewProjection, ModelViewProjection]);
    let has_model = has(bound, &[Model]);
    let lights_in_view_space = has(bound, &[ModelView]);
    let transform_is_model =
        has(bound, &[ViewProjection]) || (has(bound, &[Projection]) && has(bound, &[View]));
    for (name, semantic) in bound {
        // A name such as `transform` or `matrix` says nothing of a projection, as `mvp` does.
        let is_vague = !name.to_lowercase().contains('p');
        *semantic = match *semantic {
            // With no view matrix, the camera has to go into one of the others.
            Model if lacks_view => ModelView,
            Projection if lacks_view && !has_model => ModelViewProjection,
            NormalMatrix if has_model && !lights_in_view_space && !lacks_view => WorldNormalMatrix,
            ModelViewProjection if is_vague && transform_is_model => Model,
            other => other,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Basic;
    use crate::scene::names::attribute_meaning;

    #[test]
    fn usual_names_are_understood() {
        for name in [
            "position",
            "aPos",
            "a_position",
            "in_Position",
            "vPosition",
            "vertexPosition_modelspace",
            "gl_Vertex",
        ] {
            assert_eq!(attribute_meaning(name), Some("position"), "{name}");
        }
        assert_eq!(attribute_meaning("aTexCoords"), Some("uv"));
        assert_eq!(attribute_meaning("offset"), None);
        let mat4 = Type::from(Basic::parse("mat4").unwrap());
        let expected = [
            ("uMVP", ModelViewProjection),
            ("MV", ModelView),
            ("uMVMatrix", ModelView),
            ("u_proj", Projection),
            ("V", View),
        ];
        for (name, semantic) in expected {
            assert_eq!(Semantic::of(name, &mat4), Some(semantic), "{name}");
        }
        assert_eq!(Semantic::of("u_time", &Type::FLOAT), Some(Time));
        assert_eq!(Semantic::of("model", &Type::FLOAT), None);
    }

    #[test]
    fn scene_names_match_their_semantics() {
        for name in Semantic::NAMES {
            assert_eq!(Semantic::named(name).map(Semantic::name), Some(name));
            assert_eq!(meaning(name, UNIFORMS), Semantic::named(name));
        }
    }
}
