//! Texture access, with seeded random sampler state, against the driver.

use fastrand::Rng;
use vertrace::analysis::Tolerance;
use vertrace::model::*;

use crate::support::*;

fn texture(random: &mut Rng, sampler: Sampler) -> Texture {
    let dimension = sampler.dimension;
    let format = match sampler.scalar {
        _ if sampler.shadow => TexelFormat::Depth32F,
        Scalar::Int => TexelFormat::Rgba32I,
        Scalar::Uint => TexelFormat::Rgba32U,
        _ => random.choice([TexelFormat::Rgba8, TexelFormat::Rgba32F]).unwrap(),
    };
    let size: [u32; 3] = match dimension {
        Dimension::D1 | Dimension::Buffer => [8, 1, 1],
        Dimension::D3 | Dimension::D2Array => [8, 4, 4],
        Dimension::Cube => [8, 8, 6],
        Dimension::CubeArray => [8, 8, 12],
        _ => [8, 5, 1],
    };
    let mut texture =
        Texture { unit: 3, dimension, format, levels: Vec::new(), sampling: Sampling::default() };
    for level in 0..if dimension.has_levels() { 4 } else { 1 } {
        let size: [u32; 3] = std::array::from_fn(|axis| {
            if axis < texture.shrinking_axes() { (size[axis] >> level).max(1) } else { size[axis] }
        });
        let words = size.iter().product::<u32>() as usize * format.bytes() / 4;
        let word = |_| {
            if matches!(format, TexelFormat::Rgba32F | TexelFormat::Depth32F) {
                random.f32().to_bits()
            } else {
                random.u32(..)
            }
        };
        texture
            .levels
            .push(Level { size, data: Blob::of(&(0..words).map(word).collect::<Vec<u32>>()) });
    }
    let is_whole = sampler.scalar.is_integer();
    let has_levels = dimension.has_levels();
    let filters = Filter::ALL.iter().copied().filter(|filter| {
        (has_levels || !filter.uses_levels())
            && !(is_whole && (filter.blends_texels() || filter.blends_levels()))
    });
    let min_filter = random.choice(filters.collect::<Vec<_>>()).unwrap();
    let wraps = [
        Wrap::ClampToEdge,
        Wrap::ClampToBorder,
        Wrap::Repeat,
        Wrap::MirroredRepeat,
        Wrap::MirrorClampToEdge,
    ];
    if dimension != Dimension::Buffer {
        texture.sampling = Sampling {
            min_filter,
            mag_filter: if min_filter.blends_texels() { Filter::Linear } else { Filter::Nearest },
            wrap: [(); 3].map(|()| {
                wraps[random.usize(
                    ..if dimension.is_cube() {
                        1
                    } else if has_levels {
                        5
                    } else {
                        2
                    },
                )]
            }),
            border: [0.25f32, 0.5, 0.75, 1.0].map(f32::to_bits),
            compare: sampler.shadow.then_some(Compare::Less),
            swizzle: if sampler.shadow || random.bool() { [0, 1, 2, 3] } else { [2, 0, 5, 1] },
            seamless: random.bool(),
            ..Sampling::default()
        };
    }
    texture
}

#[test]
fn every_kind_of_sampler_agrees_with_the_driver() {
    let cases: [(&str, &[&str]); 15] = [
        (
            "sampler1D",
            &[
                "textureLod(map, p.x, lod)",
                "textureProjOffset(map, vec2(p.x, 2), 1)",
                "texelFetch(map, i & 3, 1)",
            ],
        ),
        (
            "sampler2D",
            &[
                "texture(map, p.xy)",
                "textureLodOffset(map, p.xy, lod, ivec2(1, -2))",
                "textureGather(map, p.xy, 1)",
                "vec4(textureSize(map, 2), textureQueryLevels(map) > 0, 0)",
            ],
        ),
        (
            "sampler2D",
            &[
                "textureGrad(map, p.xy, vec2(0.25, 0), vec2(0))",
                "textureGatherOffset(map, p.xy, ivec2(-1, 2))",
                "texelFetchOffset(map, ivec2(i & 3), 0, ivec2(2, 1))",
            ],
        ),
        ("sampler3D", &["textureLod(map, p.xyz, lod)", "texelFetch(map, ivec3(i & 3), 0)"]),
        ("samplerCube", &["textureLod(map, p.xyz, lod)", "vec4(textureSize(map, 1), 0, 0)"]),
        ("sampler2DRect", &["texture(map, p.xy * 5)", "texelFetch(map, ivec2(i & 3))"]),
        ("sampler1DArray", &["textureLod(map, p.xy * vec2(1, 3), lod)"]),
        (
            "sampler2DArray",
            &["textureLod(map, p.xyz * vec3(1, 1, 3), lod)", "vec4(textureSize(map, 1), 0)"],
        ),
        ("samplerCubeArray", &["textureLod(map, p, lod)"]),
        ("samplerBuffer", &["texelFetch(map, i & 7)", "vec4(textureSize(map))"]),
        ("isampler2D", &["vec4(textureLod(map, p.xy, lod) & 255)"]),
        ("usampler2DArray", &["vec4(texelFetch(map, ivec3(i & 3), 0) >> 24)"]),
        (
            "sampler2DShadow",
            &[
                "vec4(textureLod(map, vec3(p.xy, fract(p.z)), lod))",
                "textureGather(map, p.xy, fract(p.z))",
            ],
        ),
        ("sampler2DRectShadow", &["vec4(texture(map, vec3(p.xy * 5, fract(p.z))))"]),
        ("sampler1DShadow", &["vec4(textureLod(map, vec3(p.xy, fract(p.z)), lod))"]),
    ];
    let mut random = Rng::with_seed(11);
    for (name, calls) in cases {
        let results: String =
            calls.iter().enumerate().map(|(at, call)| format!("found[{at}] = {call};")).collect();
        // Whole levels, since a driver may bend the blend between two.
        let code = format!(
            "uniform {name} map; out vec4 found[{}]; void look(vec4 p, \
             int i) {{ float lod = i % 4; {results} gl_Position = p; }}",
            calls.len()
        );
        let in_vertex = format!(
            "#version 450\nin vec4 place; {code} void main() {{ look(place, gl_VertexID); }}"
        );
        let in_geometry = format!(
            "#version 450\nlayout(points) in; layout(points, max_vertices = 1) out; \
             {code} void main() {{ look(gl_in[0].gl_Position, gl_PrimitiveIDIn); EmitVertex(); }}"
        );
        for round in 0..4 {
            let passing = [
                ("a.vert", "#version 450\nin vec4 place; void main() { gl_Position = place; }"),
                ("a.geom", &in_geometry),
            ];
            let mut call = if round == 0 {
                draw(&passing, Mode::Points, 70)
            } else {
                draw(&[("a.vert", &in_vertex)], Mode::Points, 70)
            };
            let places: Vec<f32> = (0..280).map(|_| random.f32() * 3.0 - 1.0).collect();
            call.attributes.push(Attribute::array("place", AttributeArray::floats(&places, 4)));
            call.set_uniform("map", Value::from_numbers(Type::INT, [3.0]));
            call.set_texture(texture(&mut random, Sampler::parse(name).unwrap()));
            if round == 0 && !call.textures[0].sampling.min_filter.uses_levels() {
                // In a geometry shader llvmpipe can pick a level of an integer texture whose filter
                // uses none.
                call.textures[0].sampling.max_lod = 0.25;
            }
            let sampling = call.textures[0].sampling.clone();
            let result = verified(&trace_of(&[call]), Tolerance { ulp: 0, abs: 1e-4 });
            assert!(
                result.mismatched == 0 && result.unverified.is_empty() && result.compared > 0,
                "{name} {sampling:?}: {} {:?} {:?}",
                result.mismatched,
                result.mismatches.first(),
                result.unverified
            );
        }
    }
}

#[test]
fn two_levels_are_blended_by_the_fraction_between_them() {
    let level = |side: u32, value: f32| Level {
        size: [side, side, 1],
        data: Blob::of(&vec![value; (4 * side * side) as usize]),
    };
    let sampling = Sampling { min_filter: Filter::LinearMipmapLinear, ..Sampling::default() };
    let mut call = draw(
        &[(
            "a.vert",
            "#version 330\nuniform sampler2D map; void main() { gl_Position = textureLod(map, \
             vec2(0.3), 0.25); }",
        )],
        Mode::Points,
        1,
    );
    call.set_texture(Texture {
        unit: 0,
        dimension: Dimension::D2,
        format: TexelFormat::Rgba32F,
        levels: vec![level(2, 1.0), level(1, 5.0)],
        sampling,
    });
    assert_eq!(text(&vertex(&trace_of(&[call]), 0), "gl_Position.x"), "2.0");
}

/// A batch of one has uniform coordinates, which keeps it off the path that samples a block of
/// lanes at a time.
#[test]
fn sampling_many_lanes_at_once_gives_the_same_bits_as_one_at_a_time() {
    let source = "#version 450
        in vec2 place; uniform sampler2D map; uniform float lod; out vec4 plain, shifted;
        void main() { plain = texture(map, place); shifted = textureLodOffset(map, vec2(place.x, 0.3), lod, ivec2(-3, 2)); }";
    let mut random = Rng::with_seed(5);
    for round in 0..60 {
        let mut call = draw(&[("a.vert", source)], Mode::Points, 70);
        let odd = [f32::NAN, f32::INFINITY, -3e9, 3e9, 0.0, 1.0];
        let places: Vec<f32> = (0..134).map(|_| random.f32() * 5.0 - 2.0).chain(odd).collect();
        call.attributes.push(Attribute::array("place", AttributeArray::floats(&places, 2)));
        call.set_uniform("map", Value::from_numbers(Type::INT, [3.0]));
        call.set_uniform("lod", Value::from_numbers(Type::FLOAT, [f64::from(round % 5) * 0.5]));
        call.set_texture(texture(&mut random, Sampler::parse("sampler2D").unwrap()));
        let [wide, single] = [256, 1].map(|batch| {
            let tuning = vertrace::exec::Tuning { batch, portable: false };
            vertrace::recording::run_frames(
                &vec![vec![call.clone()]],
                tuning,
                &Default::default(),
                &Default::default(),
            )
        });
        assert_eq!(wide.unwrap(), single.unwrap(), "{:?}", call.textures[0].sampling);
    }
}
