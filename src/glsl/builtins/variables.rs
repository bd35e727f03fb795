//! The built-in variables and constants, as GLSL that is parsed when a shader first names one.

use crate::glsl::dialect::{Dialect, Since, since};
use crate::model::Stage;

pub struct BuiltinVariable {
    pub declaration: String,
    pub since: Since,
    /// Core profiles have dropped it.
    pub compatibility: bool,
}

struct Group {
    stages: &'static [Stage],
    since: Since,
    compatibility: bool,
    qualifier: &'static str,
    /// Each a type and its declarators.
    lines: &'static [&'static str],
}

const fn core(
    stages: &'static [Stage],
    since: Since,
    qualifier: &'static str,
    lines: &'static [&'static str],
) -> Group {
    Group { stages, since, compatibility: false, qualifier, lines }
}

const fn legacy(
    stages: &'static [Stage],
    qualifier: &'static str,
    lines: &'static [&'static str],
) -> Group {
    Group { stages, since: Since::DESKTOP, compatibility: true, qualifier, lines }
}

const VERTEX: &[Stage] = &[Stage::Vertex];
const GEOMETRY: &[Stage] = &[Stage::Geometry];
const FRAGMENT: &[Stage] = &[Stage::Fragment];
const MAKING_VERTICES: &[Stage] = &[Stage::Vertex, Stage::Geometry];

const PER_VERTEX: &[&str] = &["vec4 gl_Position", "float gl_PointSize"];
const CLIP: &[&str] = &["float gl_ClipDistance[]"];
const CULL: &[&str] = &["float gl_CullDistance[]"];
const LEGACY_PER_VERTEX: &[&str] = &[
    "vec4 gl_ClipVertex, gl_FrontColor, gl_BackColor, gl_FrontSecondaryColor, \
     gl_BackSecondaryColor, gl_TexCoord[]",
    "float gl_FogFragCoord",
];
const CLIP_DISTANCE: Since = since(130, 0, &["EXT_clip_cull_distance"]);
const CULL_DISTANCE: Since = since(450, 0, &["ARB_cull_distance", "EXT_clip_cull_distance"]);
const LAYER_FROM_VERTEX: Since = since(
    0,
    0,
    &[
        "ARB_shader_viewport_layer_array",
        "AMD_vertex_shader_layer",
        "AMD_vertex_shader_viewport_index",
    ],
);
const INSTANCED: Since =
    since(140, 300, &["ARB_draw_instanced", "EXT_draw_instanced", "EXT_gpu_shader4"]);

const GROUPS: &[Group] = &[
    core(MAKING_VERTICES, Since::ALWAYS, "out", PER_VERTEX),
    core(MAKING_VERTICES, CLIP_DISTANCE, "out", CLIP),
    core(MAKING_VERTICES, CULL_DISTANCE, "out", CULL),
    legacy(MAKING_VERTICES, "out", LEGACY_PER_VERTEX),
    core(VERTEX, Since::INTEGERS, "in", &["int gl_VertexID"]),
    core(VERTEX, INSTANCED, "in", &["int gl_InstanceID, gl_InstanceIDARB, gl_InstanceIDEXT"]),
    core(VERTEX, since(460, 0, &[]), "in", &["int gl_DrawID, gl_BaseVertex, gl_BaseInstance"]),
    core(
        VERTEX,
        since(0, 0, &["ARB_shader_draw_parameters"]),
        "in",
        &["int gl_DrawIDARB, gl_BaseVertexARB, gl_BaseInstanceARB"],
    ),
    core(VERTEX, LAYER_FROM_VERTEX, "out", &["int gl_Layer, gl_ViewportIndex"]),
    legacy(
        VERTEX,
        "in",
        &[
            "vec4 gl_Vertex, gl_Color, gl_SecondaryColor, gl_MultiTexCoord0, gl_MultiTexCoord1, \
             gl_MultiTexCoord2",
            "vec4 gl_MultiTexCoord3, gl_MultiTexCoord4, gl_MultiTexCoord5, gl_MultiTexCoord6, \
             gl_MultiTexCoord7",
            "vec3 gl_Normal",
            "float gl_FogCoord",
        ],
    ),
    core(GEOMETRY, Since::ALWAYS, "in", &["int gl_PrimitiveIDIn"]),
    core(GEOMETRY, since(400, 310, &["ARB_gpu_shader5"]), "in", &["int gl_InvocationID"]),
    core(GEOMETRY, Since::ALWAYS, "out", &["int gl_PrimitiveID, gl_Layer"]),
    core(GEOMETRY, since(410, 0, &["ARB_viewport_array"]), "out", &["int gl_ViewportIndex"]),
    core(
        GEOMETRY,
        Since::GEOMETRY_SHADER4,
        "in",
        &[
            "vec4 gl_PositionIn[], gl_ClipVertexIn[], gl_FrontColorIn[], gl_BackColorIn[], \
             gl_TexCoordIn[][8]",
            "vec4 gl_FrontSecondaryColorIn[], gl_BackSecondaryColorIn[]",
            "float gl_PointSizeIn[], gl_FogFragCoordIn[]",
        ],
    ),
    core(
        FRAGMENT,
        Since::ALWAYS,
        "in",
        &["vec4 gl_FragCoord", "bool gl_FrontFacing", "vec2 gl_PointCoord"],
    ),
    core(
        FRAGMENT,
        Since::ALWAYS,
        "out",
        &["vec4 gl_FragColor, gl_FragData[8]", "float gl_FragDepth"],
    ),
    core(FRAGMENT, CLIP_DISTANCE, "in", CLIP),
    core(FRAGMENT, CULL_DISTANCE, "in", CULL),
    core(
        FRAGMENT,
        Since::INTEGERS,
        "in",
        &["int gl_PrimitiveID, gl_Layer, gl_ViewportIndex, gl_SampleID, gl_SampleMaskIn[1]"],
    ),
    core(FRAGMENT, Since::V130, "in", &["vec2 gl_SamplePosition", "bool gl_HelperInvocation"]),
    core(FRAGMENT, Since::V130, "out", &["int gl_SampleMask[1]"]),
    legacy(
        FRAGMENT,
        "in",
        &["vec4 gl_Color, gl_SecondaryColor, gl_TexCoord[]", "float gl_FogFragCoord"],
    ),
    core(Stage::ALL, Since::ALWAYS, "uniform", &["gl_DepthRangeParameters gl_DepthRange"]),
    legacy(
        Stage::ALL,
        "uniform",
        &[
            "mat4 gl_ModelViewMatrix, gl_ModelViewMatrixInverse, gl_ModelViewMatrixTranspose",
            "mat4 gl_ModelViewMatrixInverseTranspose, gl_ProjectionMatrix, \
             gl_ProjectionMatrixInverse",
            "mat4 gl_ProjectionMatrixTranspose, gl_ProjectionMatrixInverseTranspose, \
             gl_ModelViewProjectionMatrix",
            "mat4 gl_ModelViewProjectionMatrixInverse, gl_ModelViewProjectionMatrixTranspose",
            "mat4 gl_ModelViewProjectionMatrixInverseTranspose, gl_TextureMatrix[8], \
             gl_TextureMatrixInverse[8]",
            "mat4 gl_TextureMatrixTranspose[8], gl_TextureMatrixInverseTranspose[8]",
            "mat3 gl_NormalMatrix",
            "float gl_NormalScale",
            "vec4 gl_ClipPlane[8], gl_TextureEnvColor[8], gl_EyePlaneS[8], gl_EyePlaneT[8], \
             gl_EyePlaneR[8], gl_EyePlaneQ[8]",
            "vec4 gl_ObjectPlaneS[8], gl_ObjectPlaneT[8], gl_ObjectPlaneR[8], gl_ObjectPlaneQ[8]",
            "gl_PointParameters gl_Point",
            "gl_MaterialParameters gl_FrontMaterial, gl_BackMaterial",
            "gl_LightSourceParameters gl_LightSource[8]",
            "gl_LightModelParameters gl_LightModel",
            "gl_LightModelProducts gl_FrontLightModelProduct, gl_BackLightModelProduct",
            "gl_LightProducts gl_FrontLightProduct[8], gl_BackLightProduct[8]",
            "gl_FogParameters gl_Fog",
        ],
    ),
    core(Stage::ALL, Since::ALWAYS, "const", LIMITS),
];

/// The implementation limits that shaders can read. They are those of a typical desktop driver.
const LIMITS: &[&str] = &[
    "int gl_MaxLights = 8, gl_MaxClipPlanes = 8, gl_MaxTextureUnits = 8, gl_MaxTextureCoords = 8, \
     gl_MaxDrawBuffers = 8",
    "int gl_MaxClipDistances = 8, gl_MaxCullDistances = 8, gl_MaxCombinedClipAndCullDistances = \
     8, gl_MaxViewports = 16",
    "int gl_MaxVertexAttribs = 16, gl_MaxVaryingFloats = 128, gl_MaxVaryingComponents = 128, \
     gl_MaxVaryingVectors = 32",
    "int gl_MaxVertexUniformComponents = 16384, gl_MaxVertexUniformVectors = 4096, \
     gl_MaxVertexOutputVectors = 32",
    "int gl_MaxFragmentUniformComponents = 16384, gl_MaxFragmentUniformVectors = 4096, \
     gl_MaxFragmentInputVectors = 32",
    "int gl_MaxVertexTextureImageUnits = 32, gl_MaxGeometryTextureImageUnits = 32, \
     gl_MaxTextureImageUnits = 32",
    "int gl_MaxCombinedTextureImageUnits = 192, gl_MinProgramTexelOffset = -32, \
     gl_MaxProgramTexelOffset = 31",
    "int gl_MaxVertexOutputComponents = 128, gl_MaxGeometryInputComponents = 128, \
     gl_MaxGeometryOutputComponents = 128",
    "int gl_MaxFragmentInputComponents = 128, gl_MaxGeometryVaryingComponents = 128, \
     gl_MaxGeometryOutputVertices = 1024",
    "int gl_MaxGeometryTotalOutputComponents = 1024, gl_MaxGeometryUniformComponents = 16384",
    "int gl_MaxTransformFeedbackBuffers = 4, gl_MaxTransformFeedbackInterleavedComponents = 64",
];

/// The struct types of the built-in uniforms, with their members.
pub const BUILTIN_STRUCTS: &[(&str, &str)] = &[
    ("gl_DepthRangeParameters", "float near, far, diff;"),
    (
        "gl_PointParameters",
        "float size, sizeMin, sizeMax, fadeThresholdSize, distanceConstantAttenuation, \
         distanceLinearAttenuation, \
         distanceQuadraticAttenuation;",
    ),
    ("gl_MaterialParameters", "vec4 emission, ambient, diffuse, specular; float shininess;"),
    (
        "gl_LightSourceParameters",
        "vec4 ambient, diffuse, specular, position, halfVector; vec3 spotDirection; \
         float spotExponent, spotCutoff, \
         spotCosCutoff, constantAttenuation, linearAttenuation, quadraticAttenuation;",
    ),
    ("gl_LightModelParameters", "vec4 ambient;"),
    ("gl_LightModelProducts", "vec4 sceneColor;"),
    ("gl_LightProducts", "vec4 ambient, diffuse, specular;"),
    ("gl_FogParameters", "vec4 color; float density, start, end, scale;"),
];

/// One variable of a line such as `vec4 gl_FragColor, gl_FragData[8]`.
struct Declarator {
    name: &'static str,
    ty: &'static str,
    /// The name with any array sizes and initialiser.
    text: &'static str,
}

fn declarators(lines: &'static [&'static str]) -> impl Iterator<Item = Declarator> {
    lines.iter().filter_map(|line| line.split_once(' ')).flat_map(|(ty, list)| {
        list.split(", ").map(move |text| {
            let name_end = text.find(['[', ' ']).unwrap_or(text.len());
            Declarator { name: &text[..name_end], ty, text }
        })
    })
}

fn groups(stage: Stage) -> impl Iterator<Item = &'static Group> {
    GROUPS.iter().filter(move |group| group.stages.contains(&stage))
}

pub fn find_builtin_variable(name: &str, stage: Stage) -> Option<BuiltinVariable> {
    groups(stage).find_map(|group| {
        let Declarator { ty, text, .. } =
            declarators(group.lines).find(|known| known.name == name)?;
        let declaration = format!("{} {ty} {text};", group.qualifier);
        Some(BuiltinVariable {
            declaration,
            since: group.since,
            compatibility: group.compatibility,
        })
    })
}

pub fn builtin_variable_names(stage: Stage) -> impl Iterator<Item = &'static str> {
    groups(stage).flat_map(|group| declarators(group.lines)).map(|declarator| declarator.name)
}

/// The members that `gl_in` may have, each as its name and declaration.
pub fn per_vertex_members(dialect: &Dialect) -> impl Iterator<Item = (&'static str, String)> {
    let legacy = if dialect.es { &[] } else { LEGACY_PER_VERTEX };
    [PER_VERTEX, CLIP, CULL, legacy]
        .into_iter()
        .flat_map(declarators)
        .map(|Declarator { name, ty, text }| (name, format!("{ty} {text};")))
}
