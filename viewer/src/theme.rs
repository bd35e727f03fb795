//! Colours and type, for the dark and the light theme.

use egui::{Color32, FontId, RichText, TextStyle, Theme, Ui};
use vertrace::Severity;

/// These stand on the picture, so they are the same in both themes.
pub const SELECTED: Color32 = Color32::from_rgb(255, 158, 26);
pub const INPUT: Color32 = Color32::from_rgb(255, 110, 220);
pub const BEFORE: Color32 = Color32::from_rgb(90, 220, 255);
pub const CHANGED: Color32 = Color32::from_rgb(255, 70, 95);

pub struct Palette {
    pub keyword: Color32,
    pub ty: Color32,
    pub number: Color32,
    pub comment: Color32,
    pub built_in: Color32,
    pub value: Color32,
    pub error: Color32,
    pub warning: Color32,
    pub changed: Color32,
    pub current_line: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

const DARK: Palette = Palette {
    keyword: rgb(0xC792EA),
    ty: rgb(0x6CB6FF),
    number: rgb(0xF0A878),
    comment: rgb(0x7F8A99),
    built_in: rgb(0x62D4DC),
    value: rgb(0xA8E08A),
    error: rgb(0xFF7A80),
    warning: rgb(0xF2C45A),
    changed: rgb(0xFF8FA3),
    current_line: rgb(0x40341C),
};

const LIGHT: Palette = Palette {
    keyword: rgb(0x8230B8),
    ty: rgb(0x0B5CB8),
    number: rgb(0xA84A08),
    comment: rgb(0x68727E),
    built_in: rgb(0x06707C),
    value: rgb(0x1E7018),
    error: rgb(0xC41E2A),
    warning: rgb(0x8F6200),
    changed: rgb(0xC4205A),
    current_line: rgb(0xFFEBC2),
};

pub fn palette(ui: &Ui) -> &'static Palette {
    if ui.visuals().dark_mode { &DARK } else { &LIGHT }
}

impl Palette {
    pub fn severity(&self, severity: Severity) -> Color32 {
        match severity {
            Severity::Error => self.error,
            Severity::Warning => self.warning,
            Severity::Note => self.comment,
        }
    }
}

pub fn code_font() -> FontId {
    FontId::monospace(12.0)
}

pub fn code(text: impl Into<String>) -> RichText {
    RichText::new(text).font(code_font())
}

pub fn install(context: &egui::Context) {
    for (theme, text, panel, sunken) in
        [(Theme::Dark, 0xD2D7E0, 0x1A1D24, 0x12141A), (Theme::Light, 0x20242C, 0xF7F8FA, 0xE6E9EE)]
    {
        context.style_mut_of(theme, |style| {
            style.text_styles.insert(TextStyle::Small, FontId::proportional(11.0));
            style.text_styles.insert(TextStyle::Monospace, code_font());
            style.interaction.selectable_labels = false;
            style.spacing.scroll = egui::style::ScrollStyle::solid();
            let visuals = &mut style.visuals;
            visuals.panel_fill = rgb(panel);
            visuals.window_fill = rgb(panel);
            visuals.extreme_bg_color = rgb(sunken);
            visuals.widgets.noninteractive.fg_stroke.color = rgb(text);
            visuals.widgets.inactive.fg_stroke.color = rgb(text);
            visuals.weak_text_alpha = 0.68;
        });
    }
}
