use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::gl::{Fill, Gl, Painter, Picture, Shot, presented, render};

use crate::args::{self, Place};
use crate::output::{self, Report};

fn size(text: &str) -> Result<[u32; 2], String> {
    let sides = text
        .split_once('x')
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.ok_or_else(|| "expected WIDTHxHEIGHT".to_owned())
}

#[derive(Args)]
#[command(
    after_help = "With --invocation, that invocation's primitives are highlighted. With --draw, \
                  the picture is of the target that this draw goes to."
)]
pub struct Render {
    trace: PathBuf,
    #[command(flatten)]
    place: Place,
    /// The picture to write
    #[arg(short, long, value_name = "PNG")]
    output: PathBuf,
    /// [default: the size of the recorded target]
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = size)]
    size: Option<[u32; 2]>,
    /// Draw only the edges of triangles
    #[arg(long)]
    wireframe: bool,
    /// Write the frame as the captured program itself showed it
    #[arg(long, conflicts_with_all = ["size", "wireframe", "draw", "invocation"])]
    presented: bool,
}

impl Render {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        args::keep_apart(&self.output, [&self.trace])?;
        let names_draw = self.place.invocation.is_some() || self.place.draw.is_some();
        let place = if names_draw { Some(self.place.view(&trace)?) } else { None };
        let shot = Shot {
            frame: self.place.frame.unwrap_or(trace.first_drawn_frame()),
            draw: place.as_ref().map(|(view, _)| view.number),
            size: self.size,
            fill: if self.wireframe { Fill::Wireframe } else { Fill::AsRecorded },
            highlight: place
                .zip(self.place.invocation)
                .map(|((view, stage), invocation)| view.at(stage, invocation)),
        };
        let Picture { pixels, remarks } = match self.presented {
            true => Picture { pixels: presented(&trace, shot.frame)?, remarks: Vec::new() },
            false => render(&mut Painter::new(&Gl::headless()?)?, &trace, &shot)?,
        };
        remarks.iter().for_each(output::warn);
        pixels.save_png(&self.output)?;
        let [width, height] = pixels.size;
        Ok(Report::new(
            format!("wrote {}, {width}×{height}\n", self.output.display()),
            json!({ "width": width, "height": height, "remarks": remarks }),
        ))
    }
}
