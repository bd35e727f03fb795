//! Declarations of variables, structs, blocks and functions.

use super::Parser;
use crate::glsl::ast::{
    Declaration, Declarator, Dimensions, Function, InterfaceBlock, Name, Qualifiers, TypeSpec,
    Variables,
};
use crate::glsl::diagnostic::Checked;
use crate::glsl::dialect::Since;

/// Qualifiers that are ordinary names in some version.
const LATER_QUALIFIERS: &[&str] = &[
    "buffer",
    "centroid",
    "coherent",
    "flat",
    "highp",
    "invariant",
    "lowp",
    "mediump",
    "noperspective",
    "patch",
    "precise",
    "readonly",
    "restrict",
    "sample",
    "shared",
    "smooth",
    "subroutine",
    "volatile",
    "writeonly",
];

impl Parser<'_> {
    fn at_qualifier(&self) -> bool {
        match (self.text(0), self.text(1)) {
            ("const" | "uniform" | "in" | "out" | "inout" | "attribute" | "varying", _) => true,
            ("layout", "(") => self.depth == 0 || self.dialect.version >= 140,
            ("subroutine", "(") => self.depth == 0 || self.dialect.has(Since::SUBROUTINES),
            ("buffer", ";") => self.depth == 0,
            (word, _) => {
                LATER_QUALIFIERS.contains(&word)
                    && self.is_name(1)
                    && !self.struct_names.contains(word)
            }
        }
    }

    /// Whether a declaration starts here: a qualifier, or a name with any brackets and then another
    /// name.
    pub(super) fn at_declaration(&self) -> bool {
        if self.at_qualifier() || self.text(0) == "struct" {
            return true;
        }
        let mut ahead = 1;
        let mut open = 0usize;
        while open > 0 || self.text(ahead) == "[" {
            match self.text(ahead) {
                "[" => open += 1,
                "]" => open -= 1,
                "" | ";" => return false,
                _ => {}
            }
            ahead += 1;
        }
        self.is_name(0) && self.is_name(ahead)
    }

    fn qualifiers(&mut self) -> Checked<Qualifiers> {
        let mut qualifiers = Qualifiers::default();
        while self.at_qualifier() {
            let word = self.word();
            if &*word.text == "layout" {
                self.at += 1;
                qualifiers.layout.extend(self.list(")", |parser| {
                    let name = parser.name("a layout qualifier")?;
                    let value = if parser.eat("=") { Some(parser.assignment()?) } else { None };
                    // Unlike other names, layout qualifiers are taken in any case.
                    Ok((Name { text: name.text.to_lowercase().into(), ..name }, value))
                })?);
                continue;
            }
            if &*word.text == "subroutine" && self.eat("(") {
                qualifiers.subroutine_types =
                    self.list(")", |parser| parser.name("a subroutine type"))?;
            }
            qualifiers.words.push(word);
        }
        Ok(qualifiers)
    }

    fn dimensions(&mut self) -> Checked<Dimensions> {
        let mut dimensions = Vec::new();
        while self.eat("[") {
            dimensions.push(self.bracketed()?);
        }
        Ok(dimensions)
    }

    fn no_name(&self) -> Name {
        Name { text: "".into(), span: self.last_span() }
    }

    fn type_spec(&mut self) -> Checked<TypeSpec> {
        let (name, members) = if self.eat("struct") {
            let name =
                if self.text(0) == "{" { self.no_name() } else { self.name("a struct name")? };
            self.struct_names.insert(name.text.clone());
            (name, Some(self.nested(Self::members)?))
        } else if (self.text(0), self.text(1)) == ("unsigned", "int") {
            // EXT_gpu_shader4 spells `uint` in two words.
            let span = self.word().span.to(self.word().span);
            (Name { text: "uint".into(), span }, None)
        } else {
            (self.name("a type")?, None)
        };
        Ok(TypeSpec { name, members, dimensions: self.dimensions()? })
    }

    fn members(&mut self) -> Checked<Vec<Variables>> {
        self.expect("{")?;
        // `layout` is a qualifier in a member list as it is at the top level.
        let mut members = Vec::new();
        while !self.eat("}") {
            let outer = std::mem::take(&mut self.depth);
            let qualifiers = self.qualifiers();
            self.depth = outer;
            let ty = self.type_spec()?;
            members.push(self.variables(qualifiers?, ty)?);
        }
        Ok(members)
    }

    fn declarator(&mut self) -> Checked<Declarator> {
        let name = self.name("a name")?;
        let dimensions = self.dimensions()?;
        let value = if self.eat("=") { Some(self.initializer()?) } else { None };
        Ok(Declarator { name, dimensions, value })
    }

    fn variables(&mut self, qualifiers: Qualifiers, ty: TypeSpec) -> Checked<Variables> {
        let mut declarators = Vec::new();
        if self.text(0) != ";" {
            declarators.push(self.declarator()?);
            while self.eat(",") {
                declarators.push(self.declarator()?);
            }
        }
        self.expect(";")?;
        Ok(Variables { qualifiers, ty, declarators })
    }

    /// One variable with no `;` after it: a parameter or a loop's condition.
    pub(super) fn lone_variable(&mut self) -> Checked<Variables> {
        let qualifiers = self.qualifiers()?;
        let ty = self.type_spec()?;
        let declarator = if self.is_name(0) {
            self.declarator()?
        } else {
            Declarator { name: self.no_name(), dimensions: Vec::new(), value: None }
        };
        Ok(Variables { qualifiers, ty, declarators: vec![declarator] })
    }

    pub(super) fn declaration(&mut self) -> Checked<Declaration> {
        let start = self.span();
        if self.text(0) == "precision" && matches!(self.text(1), "highp" | "mediump" | "lowp") {
            self.at += 2;
            self.type_spec()?;
            self.expect(";")?;
            return Ok(Declaration::Nothing);
        }
        let qualifiers = self.qualifiers()?;
        if !qualifiers.is_empty() {
            if self.eat(";") {
                return Ok(Declaration::Defaults(qualifiers, start.to(self.last_span())));
            }
            if self.text(1) == "{" && self.text(0) != "struct" {
                return self.interface_block(qualifiers).map(Declaration::Block);
            }
            if matches!(self.text(1), ";" | ",")
                && (qualifiers.has("invariant") || qualifiers.has("precise"))
            {
                return Ok(Declaration::Requalify(
                    qualifiers,
                    self.list(";", |parser| parser.name("a variable"))?,
                ));
            }
        }
        let ty = self.type_spec()?;
        if self.text(1) == "(" {
            return self.function(qualifiers, ty).map(Declaration::Function);
        }
        self.variables(qualifiers, ty).map(Declaration::Variables)
    }

    fn interface_block(&mut self, qualifiers: Qualifiers) -> Checked<InterfaceBlock> {
        let name = self.name("a block name")?;
        let members = self.nested(Self::members)?;
        let instance =
            if self.is_name(0) && !self.is_name(1) { Some(self.declarator()?) } else { None };
        self.expect(";")?;
        Ok(InterfaceBlock { qualifiers, name, members, instance })
    }

    fn function(&mut self, qualifiers: Qualifiers, result: TypeSpec) -> Checked<Function> {
        let name = self.name("a function name")?;
        self.expect("(")?;
        if self.text(1) == ")" {
            // `f(void)` has no parameters.
            self.eat("void");
        }
        let parameters = self.list(")", Self::lone_variable)?;
        let body = if self.eat(";") { None } else { Some(self.block()?) };
        Ok(Function { qualifiers, result, name, parameters, body })
    }
}
