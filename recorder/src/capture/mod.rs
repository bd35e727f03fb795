pub fn run(_: &crate::args::Capture) -> anyhow::Result<crate::output::Report> {
    anyhow::bail!("x")
}
