//! The window and its event loop. Its GL context only draws the interface: pictures come from a
//! headless one.
#![allow(unsafe_code)]

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use egui_glow::EguiGlow;
use glutin::context::{ContextAttributesBuilder, PossiblyCurrentContext};
use glutin::display::GetGlDisplay;
use glutin::prelude::*;
use glutin::surface::{Surface, SwapInterval, WindowSurface};
use glutin_winit::{DisplayBuilder, GlWindow};
use vertrace_viewer::App;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::raw_window_handle::HasWindowHandle;
use winit::window::{Window, WindowId};

const NO_DISPLAY: &str = "cannot open a window. It needs a desktop session or Xvfb \
    (DISPLAY or WAYLAND_DISPLAY), and on Debian or Ubuntu the packages libxkbcommon-x11-0, \
    libxcursor1 and libxi6. The `vertrace` command works without one";
const NO_GL: &str = "cannot start OpenGL for the window. \
    On Debian or Ubuntu, install libgl1, libegl1 and libgl1-mesa-dri";

/// The fields are dropped in this order, and the window must outlast its surface and context.
struct Open {
    app: App,
    egui: EguiGlow,
    surface: Surface<WindowSurface>,
    context: PossiblyCurrentContext,
    window: Window,
    title: String,
}

struct Handler<F> {
    start: Option<F>,
    proxy: EventLoopProxy<Duration>,
    open: Option<Open>,
    due: Option<Instant>,
    failure: Option<anyhow::Error>,
}

/// The window libraries panic where a system library that they load is missing.
fn caught<T>(action: impl FnOnce() -> Result<T>) -> Result<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(action));
    std::panic::set_hook(hook);
    result.unwrap_or_else(|panic| {
        Err(anyhow!(
            panic
                .downcast_ref::<String>()
                .cloned()
                .unwrap_or_else(|| "a system library is missing".into())
        ))
    })
}

impl Open {
    fn new(
        events: &ActiveEventLoop,
        proxy: EventLoopProxy<Duration>,
        start: impl FnOnce(&egui::Context) -> App,
    ) -> Result<Self> {
        let screen = events
            .primary_monitor()
            .or_else(|| events.available_monitors().next())
            .map(|monitor| monitor.size().to_logical::<f64>(monitor.scale_factor()));
        let size = screen.filter(|screen| screen.width > 0.0).map_or([1280.0, 720.0], |screen| {
            [screen.width.min(1920.0), screen.height.min(1080.0)]
        });
        let attributes = Window::default_attributes()
            .with_title("vertrace")
            .with_inner_size(winit::dpi::LogicalSize::<f64>::from(size));
        let plainest = |configs: Box<dyn Iterator<Item = glutin::config::Config> + '_>| {
            configs.min_by_key(GlConfig::num_samples).expect("the display has no GL configuration")
        };
        let built = DisplayBuilder::new().with_window_attributes(Some(attributes)).build(
            events,
            Default::default(),
            plainest,
        );
        let (window, config) = built.map_err(|why| anyhow!("{why}"))?;
        let window = window.context("no window was made")?;
        let display = config.display();
        let attributes =
            ContextAttributesBuilder::new().build(Some(window.window_handle()?.as_raw()));
        // SAFETY: The handle belongs to `window`, which is dropped after the context.
        let context = unsafe { display.create_context(&config, &attributes) }?;
        let attributes = window.build_surface_attributes(Default::default())?;
        // SAFETY: The handle belongs to `window`, which is dropped after the surface.
        let surface = unsafe { display.create_window_surface(&config, &attributes) }?;
        let context = context.make_current(&surface)?;
        // Not every driver can wait for the display, and the window works without.
        let _ = surface.set_swap_interval(&context, SwapInterval::Wait(NonZeroU32::MIN));
        // SAFETY: The context has just been made current, and its display gives its functions.
        let gl = unsafe {
            glow::Context::from_loader_function_cstr(|name| display.get_proc_address(name))
        };
        let egui = EguiGlow::new(events, Arc::new(gl), None, None, false);
        egui.egui_ctx
            .set_request_repaint_callback(move |request| _ = proxy.send_event(request.delay));
        Ok(Open {
            app: start(&egui.egui_ctx),
            egui,
            surface,
            context,
            window,
            title: String::new(),
        })
    }

    fn redraw(&mut self) -> Result<()> {
        self.egui.run(&self.window, |ui| self.app.show(ui));
        self.egui.paint(&self.window);
        if self.title != self.app.title() {
            self.title = self.app.title();
            self.window.set_title(&self.title);
        }
        Ok(self.surface.swap_buffers(&self.context)?)
    }
}

impl<F: FnOnce(&egui::Context) -> App> ApplicationHandler<Duration> for Handler<F> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let Some(start) = self.start.take() else { return };
        match caught(|| Open::new(events, self.proxy.clone(), start)) {
            Ok(open) => self.open.insert(open).window.request_redraw(),
            Err(error) => {
                self.failure = Some(error.context(NO_GL));
                events.exit();
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return events.exit(),
            WindowEvent::Resized(_) => open.window.resize_surface(&open.surface, &open.context),
            WindowEvent::RedrawRequested => {
                self.failure = open.redraw().err();
                if self.failure.is_some() || open.app.wants_to_quit() {
                    events.exit();
                }
                // egui would answer this event by asking for yet another frame.
                return;
            }
            _ => {}
        }
        if open.egui.on_window_event(&open.window, &event).repaint {
            open.window.request_redraw();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, delay: Duration) {
        // The earliest wish counts. A delay too long to add is egui's way of saying never.
        self.due = [self.due, Instant::now().checked_add(delay)].into_iter().flatten().min();
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            self.due = None;
            if let Some(open) = &self.open {
                open.window.request_redraw();
            }
        }
        events.set_control_flow(self.due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(mut open) = self.open.take() {
            open.egui.destroy();
        }
    }
}

pub fn run(start: impl FnOnce(&egui::Context) -> App) -> Result<()> {
    let events =
        caught(|| EventLoop::with_user_event().build().map_err(|_| anyhow!("no display answers")))
            .context(NO_DISPLAY)?;
    let mut handler = Handler {
        start: Some(start),
        proxy: events.create_proxy(),
        open: None,
        due: None,
        failure: None,
    };
    events.run_app(&mut handler)?;
    handler.failure.map_or(Ok(()), Err)
}
