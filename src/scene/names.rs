//! What the names that people give their variables usually mean.

const PREFIXES: &[&str] = &[
    "", "gl", "a", "in", "v", "i", "u", "m", "g", "attr", "attrib", "att", "vertex", "vert", "vtx",
    "input", "uniform", "avertex", "invertex", "vin", "vsin", "mc", "osg", "p3d", "mat", "matrix",
];
const SUFFIXES: &[&str] = &[
    "",
    "matrix",
    "mat",
    "mtx",
    "transform",
    "in",
    "modelspace",
    "os",
    "0",
    "attrib",
    "attr",
    "3d",
    "m",
];

/// The meaning of a name, with case, underscores and the usual prefixes and suffixes ignored.
pub(super) fn meaning<T: Copy>(name: &str, table: &[(T, &[&str])]) -> Option<T> {
    let plain = name.rsplit('.').next().unwrap_or(name).replace('_', "").to_lowercase();
    // Both lists start with the empty string, so the whole name is tried first.
    let stems = PREFIXES.iter().filter_map(|prefix| plain.strip_prefix(prefix));
    let mut stems =
        stems.flat_map(|stem| SUFFIXES.iter().filter_map(move |suffix| stem.strip_suffix(suffix)));
    stems.find_map(|stem| {
        table.iter().find(|(_, names)| names.contains(&stem)).map(|(meaning, _)| *meaning)
    })
}

/// The names that meshes use, each with those that shaders use for it.
const ATTRIBUTES: &[(&str, &[&str])] = &[
    ("position", &["position", "pos", "vertex", "point", "coord3d", "vert", "xyz", "positions"]),
    ("normal", &["normal", "norm", "nor", "nrm", "normals"]),
    (
        "uv",
        &[
            "uv",
            "texcoord",
            "texcoords",
            "tex",
            "st",
            "multitexcoord",
            "texturecoord",
            "texturecoords",
            "tc",
            "uvs",
        ],
    ),
    ("color", &["color", "colour", "col", "rgb", "rgba", "colors"]),
    ("tangent", &["tangent", "tan"]),
    (
        "joints",
        &[
            "joints",
            "joint",
            "boneids",
            "boneid",
            "boneindices",
            "bones",
            "jointindices",
            "skinindex",
            "blendindices",
        ],
    ),
    (
        "weights",
        &["weights", "weight", "boneweights", "jointweights", "skinweight", "blendweights"],
    ),
];

pub fn attribute_meaning(name: &str) -> Option<&'static str> {
    meaning(name, ATTRIBUTES)
}
