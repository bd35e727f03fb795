//! An expression compiled to the machine's code, from columns to columns.

use std::cell::RefCell;
use std::sync::Arc;

use crate::exec::Flavor;
use crate::exec::dependence::{Dependence, Seeds};
use crate::exec::executable::{StageCode, build_stage};
use crate::exec::lanes::Lanes;
use crate::exec::machine::{Feed, Machine, Resources};
use crate::glsl::tree::Module;
use crate::glsl::{self, Rejection};
use crate::model::{Program, SourceFile, Type};
use crate::{Error, Result};

const BATCH: usize = 256;

thread_local! {
    static MACHINE: RefCell<Machine> = RefCell::new(Machine::new());
}

pub struct Input {
    /// Which of the variables that were offered.
    pub candidate: usize,
    pub name: String,
    pub ty: Type,
    /// Its first column.
    pub offset: usize,
}

pub struct Formula {
    module: Module,
    code: StageCode,
    pub inputs: Vec<Input>,
    pub ty: Type,
}

/// A column of one entry is the same in every lane.
struct Columns<'c>(&'c [Vec<u32>], usize);

impl Feed for Columns<'_> {
    fn fill(&self, word: usize, lanes: &mut [u32]) -> Option<u32> {
        match self.0[word].as_slice() {
            [shared] => return Some(*shared),
            column => lanes.copy_from_slice(&column[self.1..][..lanes.len()]),
        }
        None
    }
}

impl Formula {
    pub fn new(text: &str, variables: &[(&str, &Type)]) -> Result<Self> {
        let source = SourceFile::new("expression", text);
        let rejected = |error| {
            let program = Arc::new(Program { files: vec![source.clone()], ..Program::default() });
            Error::from(Rejection { program, diagnostics: vec![error] })
        };
        let module = glsl::check_standalone(&source.text, variables).map_err(rejected)?;
        let (code, table) = build_stage(&module, &[], Flavor::Outputs, 1).map_err(rejected)?;
        let input = |port: &crate::model::Port| {
            let variable = table.variable(port);
            Input {
                candidate: port.variable.index(),
                name: variable.name.clone(),
                ty: variable.ty.clone(),
                offset: port.offset as usize,
            }
        };
        let ty = table.outputs.first().map_or(Type::Void, |port| table.variable(port).ty.clone());
        Ok(Formula { module, code, inputs: table.inputs.iter().map(input).collect(), ty })
    }

    /// Which words of the result rest on the flagged words of the inputs.
    pub fn unknown(&self, inputs: Vec<bool>) -> Vec<bool> {
        if !inputs.contains(&true) {
            return Vec::new();
        }
        match Dependence::new(&self.module, &[]) {
            Ok(code) => code.follow(&self.module, &Seeds { inputs, ..Seeds::default() }).outputs,
            Err(_) => vec![true; self.ty.words()],
        }
    }

    pub fn evaluate(&self, columns: &[Vec<u32>], count: usize, result: &mut Vec<Vec<u32>>) {
        result.resize(self.ty.words(), Vec::new());
        result.iter_mut().for_each(Vec::clear);
        let resources = Resources { memories: &[], textures: &[] };
        MACHINE.with_borrow_mut(|machine| {
            machine.load(&self.code.code, resources, BATCH.min(count), pulp::Arch::new());
            for first in (0..count).step_by(BATCH) {
                let lanes = BATCH.min(count - first);
                machine.run(
                    &self.code.code,
                    resources,
                    lanes,
                    &Columns(columns, first),
                    &mut |event| {
                        for (column, word) in result.iter_mut().zip(event.words()) {
                            match word {
                                Lanes::Uniform(word) => column.resize(first + lanes, word),
                                Lanes::Wide(words) => column.extend_from_slice(&words[..lanes]),
                            }
                        }
                    },
                );
            }
        });
    }
}
