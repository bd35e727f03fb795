use vertrace::{Options, Scene, Stage, Where};

#[test]
fn the_ring_is_round() -> vertrace::Result<()> {
    let trace = Scene::load(&["tests/bugs/ring.vert"], &Options::new().vertices(64))?.record()?;

    let quarter = trace.invocation(Where::new(0, 0, Stage::Vertex, 16))?;
    assert_eq!(quarter.value("angle").unwrap().to_f64s(), [f64::from(std::f32::consts::FRAC_PI_2)]);

    assert_eq!(trace.count_where("abs(length(gl_Position.xy) - 0.7) > 1e-6")?, 0);
    assert_eq!(trace.findings()?, []);
    Ok(())
}
