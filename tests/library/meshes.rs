//! One square, and one cloud, in every form that files have them.

use base64::Engine;
use vertrace::{Options, Result, Trace};

use crate::support::*;

const SHADER: &str =
    "#version 330\nin vec3 aPos; in vec3 aNormal; in vec4 aColor; in float heat; in uvec4 joints; in vec4 weights;
    void main() { gl_Position = vec4(aPos, 1); }";
const CORNERS: [[f32; 3]; 4] = [[0.0, 0.0, 0.5], [2.0, 0.0, 0.5], [2.0, 1.5, 0.5], [0.0, 1.5, 0.5]];

fn loaded(name: &str, contents: impl AsRef<[u8]>) -> Result<Trace> {
    let folder = Folder::of(&[("a.vert", SHADER)]);
    folder.load(&["a.vert"], &Options::new().mesh(folder.write(name, contents)))?.record()
}

/// The corners of every primitive, in order.
fn drawn(name: &str, contents: impl AsRef<[u8]>) -> Vec<[f32; 3]> {
    let trace = loaded(name, contents).unwrap_or_else(|error| panic!("{error}"));
    let geometry = trace.view(0, 0).unwrap().geometry().unwrap();
    geometry
        .indices
        .iter()
        .map(|&corner| *geometry.clip_position(corner).first_chunk().unwrap())
        .collect()
}

fn square() -> Vec<[f32; 3]> {
    [0, 1, 2, 0, 2, 3].map(|corner| CORNERS[corner]).to_vec()
}

fn listed(prefix: &str, suffix: &str) -> String {
    CORNERS.iter().map(|[x, y, z]| format!("{prefix}{x} {y} {z}{suffix}\n")).collect()
}

#[test]
fn obj() {
    let vertices = listed("v ", "");
    for faces in [
        "f 1 2 3 4",
        "f -4 -3 -2\nf -4 -2 -1",
        "mtllib missing.mtl\nusemtl x\nvt 0 0\nvn 0 0 1\nf 1/1/1 2/1/1 \\\n3//1 4/1 # a quad",
    ] {
        assert_eq!(
            drawn("a.OBJ", format!("\u{feff}{vertices}{faces}\n").replace('\n', "\r\n")),
            square(),
            "{faces}"
        );
    }
    assert_eq!(
        drawn("a.obj", format!("{vertices}l 1 2 3")),
        [0, 1, 1, 2].map(|corner| CORNERS[corner])
    );
    assert_eq!(drawn("a.obj", format!("{vertices}p 4 2")), [CORNERS[3], CORNERS[1]]);
    let colored = vertex(&loaded("a.obj", listed("v ", " 1 0.5 0") + "f 1 2 3 4").unwrap(), 2);
    assert_eq!(
        ["aColor", "aNormal"].map(|name| text(&colored, name)),
        ["(1.0, 0.5, 0.0, 1.0)", "(0.0, 0.0, 1.0)"]
    );
    assert_says(&error_of(loaded("a.obj", format!("{vertices}f 1 2 9"))), "vertex 9");
    assert_says(&error_of(loaded("a.obj", format!("{vertices}v 1 x 2"))), "line 5");
}

#[test]
fn ply() {
    let header = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\ncomment é\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nproperty uchar red\nproperty uchar green\n\
            property uchar blue\nproperty short heat\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
        )
    };
    let binary = |format: &str, order: fn(u32) -> [u8; 4], heat: [u8; 2]| {
        let vertices = CORNERS.iter().flat_map(|corner| {
            corner.iter().flat_map(|part| order(part.to_bits())).chain([255, 51, 0]).chain(heat)
        });
        header(format)
            .bytes()
            .chain(vertices)
            .chain([4])
            .chain((0..4).flat_map(order))
            .collect::<Vec<u8>>()
    };
    let text_form =
        format!("{}{}4 0 1 2 3\n", header("ascii"), listed("", " 255 51 0 -300")).into_bytes();
    for bytes in [
        text_form,
        binary("binary_little_endian", u32::to_le_bytes, (-300i16).to_le_bytes()),
        binary("binary_big_endian", u32::to_be_bytes, (-300i16).to_be_bytes()),
    ] {
        assert_eq!(drawn("a.ply", &bytes), square());
        let second = vertex(&loaded("a.ply", &bytes).unwrap(), 1);
        assert_eq!(
            ["aColor", "heat"].map(|name| text(&second, name)),
            ["(1.0, 0.2, 0.0, 1.0)", "-300.0"]
        );
        assert_says(&error_of(loaded("a.ply", &bytes[..bytes.len() - 30])), " of ");
    }
    assert_says(
        &error_of(loaded("a.ply", header("ascii").replace("vertex 4", "vertex 4000000000"))),
        "ends here",
    );
}

#[test]
fn stl() {
    let facet = |corners: &[[f32; 3]]| {
        format!(
            "facet normal 0 0 1\n outer loop\n{}endloop\nendfacet\n",
            corners.iter().map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).collect::<String>()
        )
    };
    assert_eq!(
        drawn(
            "a.stl",
            format!("solid\n{}endsolid\n", square().chunks(3).map(facet).collect::<String>())
        ),
        square()
    );
    let facets = square()
        .chunks(3)
        .flat_map(|corners| {
            [&[[0.0; 3]], corners]
                .concat()
                .into_iter()
                .flatten()
                .flat_map(f32::to_le_bytes)
                .chain([0, 0])
        })
        .collect::<Vec<u8>>();
    let binary =
        [format!("{:80}", "solid but binary").as_bytes(), &2u32.to_le_bytes(), &facets].concat();
    assert_eq!(drawn("a.stl", &binary), square());
    assert_says(&error_of(loaded("a.stl", &binary[..150])), "not a whole STL");
}

#[test]
fn gltf() {
    let shifted = CORNERS.iter().flat_map(|[x, y, _]| [*x, *y, 0.0]).flat_map(f32::to_le_bytes);
    let data: Vec<u8> = shifted
        .chain([0u16, 1, 2, 0, 2, 3].into_iter().flat_map(u16::to_le_bytes))
        .chain([7, 8, 0, 0].repeat(4))
        .chain([204, 51, 0, 0].repeat(4))
        .collect();
    let document = |uri: &str| {
        format!(
            r#"{{"asset":{{"version":"2.0"}},"scenes":[{{"nodes":[0]}}],"nodes":[{{"translation":[0,0,0.5],"children":[1]}},{{"mesh":0}}],
            "meshes":[{{"primitives":[{{"attributes":{{"POSITION":0,"_HEAT":3,"JOINTS_0":2,"WEIGHTS_0":3}},"indices":1}}]}}],
            "buffers":[{{{uri}"byteLength":92}}],"bufferViews":[{{"buffer":0,"byteLength":92}}],
            "accessors":[{{"bufferView":0,"componentType":5126,"count":4,"type":"VEC3","min":[0,0,0],"max":[2,1.5,0]}},
            {{"bufferView":0,"byteOffset":48,"componentType":5123,"count":6,"type":"SCALAR"}},
            {{"bufferView":0,"byteOffset":60,"componentType":5121,"count":4,"type":"VEC4"}},
            {{"bufferView":0,"byteOffset":76,"componentType":5121,"normalized":true,"count":4,"type":"VEC4"}}]}}"#
        )
    };
    let embedded = document(&format!(
        r#""uri":"data:application/octet-stream;base64,{}","#,
        base64::engine::general_purpose::STANDARD.encode(&data)
    ));
    let json = format!("{:1$}", document(""), document("").len().next_multiple_of(4));
    let word = |number: usize| (number as u32).to_le_bytes();
    let glb = [
        b"glTF".as_slice(),
        &word(2),
        &word(28 + json.len() + 92),
        &word(json.len()),
        b"JSON",
        json.as_bytes(),
        &word(92),
        b"BIN\0",
        &data,
    ]
    .concat();
    for (name, bytes) in [("a.gltf", embedded.as_bytes()), ("a.glb", &glb)] {
        assert_eq!(drawn(name, bytes), square());
        let first = vertex(&loaded(name, bytes).unwrap(), 0);
        assert_eq!(
            ["joints", "weights", "heat"].map(|name| text(&first, name)),
            ["(7, 8, 0, 0)", "(0.8, 0.2, 0.0, 0.0)", "0.8"]
        );
    }
    assert_says(
        &error_of(loaded("a.gltf", document(r#""uri":"gone%20away.bin","#))),
        "gone away.bin",
    );
    assert_says(
        &error_of(loaded("a.gltf", embedded.replace(r#""count":6"#, r#""count":600"#))),
        "past the end",
    );
    assert_says(
        &error_of(loaded("a.gltf", embedded.replace(r#"{"mesh":0}"#, r#"{"children":[0]}"#))),
        "own ancestor",
    );
}

#[test]
fn xyz_and_csv() {
    let plain = listed("", "");
    let commas = plain.replace(' ', ",");
    let forms = [
        ("a.xyz", plain.clone()),
        ("a.xyz", format!("4\n# a scan\n{}", plain.replace(' ', "\t"))),
        ("a.xyz", plain.replace('.', ",")),
        ("a.csv", commas.clone()),
        ("a.csv", plain.replace(' ', ", ")),
        (
            "a.csv",
            format!(
                "\u{feff}Survey of 2024,,\r\n\r\n,,\r\n\"X\",Y (m),Z\r\n{}\r\n",
                commas.replace('\n', "\r\n")
            ),
        ),
        ("a.csv", format!("x;y;z\n{}", plain.replace(' ', ";").replace('.', ","))),
        (
            "a.csv",
            CORNERS.iter().fold("name,z,y,x\n".to_owned(), |text, [x, y, z]| {
                format!("{text}\"a, b\",{z},{y},{x}\n")
            }),
        ),
    ];
    for (name, contents) in forms {
        assert_eq!(drawn(name, &contents), CORNERS, "{contents}");
    }
    assert_eq!(
        text(&vertex(&loaded("a.csv", "x,y,z,heat\n1,2,3,40.5\n").unwrap(), 0), "heat"),
        "40.5"
    );
    assert_says(&error_of(loaded("a.csv", format!("{commas}\n1,oops,3\n"))), "line 6: `oops`");
    assert_says(&error_of(loaded("a.csv", "x,y,z\n1,5,2,5,3,5\n")), "decimal commas");
    assert_says(&error_of(loaded("a.csv", "")), "no row");
    assert_eq!(
        text(&vertex(&loaded("a.csv", "x,y,z,heat\nm,m,m,K\n1,2,3,40.5\n").unwrap(), 0), "heat"),
        "40.5"
    );
    for (broken, said) in [("#DIV/0!,1,2", "line 2: `#DIV/0!`"), ("n/a,n/a,2", "line 2: `n/a`")] {
        assert_says(&error_of(loaded("a.csv", format!("x,y,z\n{broken}\n{commas}"))), said);
    }
}

#[test]
fn a_concave_face_keeps_its_shape_and_its_winding() {
    let corners = ["2 1 0", "1 1 0", "1 2 0", "0 2 0", "0 0 0", "2 0 0"];
    let obj = corners.map(|corner| format!("v {corner}\n")).concat() + "f 1 2 3 4 5 6";
    let header = "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z
        element face 1\nproperty list uchar int vertex_indices\nend_header";
    let ply = format!("{header}\n{}\n6 0 1 2 3 4 5", corners.join("\n"));
    for triangles in [drawn("a.obj", obj), drawn("a.ply", ply)] {
        let area = |[a, b, c]: &[[f32; 3]; 3]| {
            ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0
        };
        let areas: Vec<f32> = triangles.as_chunks().0.iter().map(area).collect();
        assert!(
            areas.iter().sum::<f32>() == 3.0 && areas.iter().all(|&area| area >= 0.0),
            "{areas:?}"
        );
    }
}

#[test]
fn point_clouds_as_scanners_and_their_tools_write_them() {
    let ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z
        property float heat\nend_header\n1. .5 +2 nan";
    let forms = [
        ("a.ply", ply, "heat", "NaN"),
        ("a.xyz", "//X Y Z Rf Gf Bf\n1\n1 0.5 2 1 0.5 0\n", "aColor", "(1.0, 0.5, 0.0, 1.0)"),
        (
            "a.csv",
            "Normals:0,Normals:1,Normals:2,Points:0,Points:1,Points:2\n0,1,0,1,0.5,2",
            "aNormal",
            "(0.0, 1.0, 0.0)",
        ),
        ("a.csv", "PointID,Easting,Northing,Elevation,heat\n100,1,0.5,2,7", "heat", "7.0"),
    ];
    for (name, contents, attribute, value) in forms {
        let first = vertex(&loaded(name, contents).unwrap(), 0);
        assert_eq!(
            ["aPos", attribute].map(|name| text(&first, name)),
            ["(1.0, 0.5, 2.0)", value],
            "{contents}"
        );
    }
    assert_says(&error_of(loaded("a.csv", "x,y,z\n\"1,234\",2.5,3.5\n")), "thousands");
}

#[test]
fn gltf_primitives_may_differ_in_their_attributes_and_be_mirrored_or_flattened() {
    let floats = [
        [0f32, 0., 0., 1., 0., 0., 0., 1., 0.].as_slice(),
        &[0., 0., 1.].repeat(3),
        &[1., 0., 0., 1.].repeat(3),
    ]
    .concat();
    let data = base64::engine::general_purpose::STANDARD
        .encode(floats.into_iter().flat_map(f32::to_le_bytes).collect::<Vec<u8>>());
    let shader = "#version 330\nin vec3 aPos, aNormal; in vec4 aColor, aTangent; \
                  void main() { gl_Position = vec4(aPos, 1); }";
    let inputs = |scale: &str, number: u32| {
        let document = format!(
            r#"{{"asset":{{"version":"2.0"}},"scenes":[{{"nodes":[0]}}],"nodes":[{{"mesh":0,"scale":[{scale}]}}],
            "meshes":[{{"primitives":[{{"attributes":{{"POSITION":0,"NORMAL":1,"TANGENT":2,"COLOR_0":2}}}},{{"attributes":{{"POSITION":0}}}}]}}],
            "buffers":[{{"uri":"data:application/octet-stream;base64,{data}","byteLength":120}}],"bufferViews":[{{"buffer":0,"byteLength":120}}],
            "accessors":[{{"bufferView":0,"componentType":5126,"count":3,"type":"VEC3","min":[0,0,0],"max":[1,1,0]}},
            {{"bufferView":0,"byteOffset":36,"componentType":5126,"count":3,"type":"VEC3"}},
            {{"bufferView":0,"byteOffset":72,"componentType":5126,"count":3,"type":"VEC4"}}]}}"#
        );
        let folder = Folder::of(&[("a.vert", shader), ("a.gltf", &document)]);
        let invocation = vertex(
            &folder.record(&["a.vert"], &Options::new().mesh(folder.path("a.gltf"))),
            number,
        );
        ["aNormal", "aColor", "aTangent"].map(|name| invocation.value(name).unwrap().to_f64s())
    };
    assert_eq!(inputs("1,1,1", 4)[..2], [vec![0.0, 0.0, 1.0], vec![1.0; 4]]);
    assert_eq!(inputs("1,1,0", 0)[0], [0.0, 0.0, 1.0]);
    assert_eq!(
        inputs("-2,1,1", 0),
        [vec![0.0, 0.0, 1.0], vec![1.0, 0.0, 0.0, 1.0], vec![-1.0, 0.0, 0.0, -1.0]]
    );
}

#[test]
fn the_index_of_a_data_frame_is_no_coordinate() {
    assert_eq!(
        drawn("a.csv", ",east,north,up\n0,1.5,2,3\n1,4,5,6\n"),
        [[1.5, 2.0, 3.0], [4.0, 5.0, 6.0]]
    );
    assert_eq!(drawn("a.csv", "(m),(m),(m)\n1,2,3\n"), [[1.0, 2.0, 3.0]]);
}

#[test]
fn a_short_first_row_is_no_panic() {
    assert_eq!(drawn("a.csv", ",y,b,c\n1,2\n".to_owned() + "3,4\n").len(), 2);
    assert_says(&error_of(loaded("a.csv", "a,y,b,c\n1,x\n2,3,4,5\n")), "line 2");
}
