//! What the pure operations compute: operators, constructors and, through their table, built-in
//! functions.

use super::builtins::Builtin;
use super::operand::{Operand, sum};
use crate::model::{Basic, Scalar, Type};
use crate::scalar::{Calculator, Emitter, Hazard, Num, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Plus,
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
    LogicalXor,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

const SYMBOLS: [(&str, BinaryOp); 17] = [
    ("+", BinaryOp::Add),
    ("-", BinaryOp::Subtract),
    ("*", BinaryOp::Multiply),
    ("/", BinaryOp::Divide),
    ("%", BinaryOp::Remainder),
    ("<<", BinaryOp::ShiftLeft),
    (">>", BinaryOp::ShiftRight),
    ("&", BinaryOp::And),
    ("|", BinaryOp::Or),
    ("^", BinaryOp::Xor),
    ("^^", BinaryOp::LogicalXor),
    ("<", BinaryOp::Less),
    ("<=", BinaryOp::LessEqual),
    (">", BinaryOp::Greater),
    (">=", BinaryOp::GreaterEqual),
    ("==", BinaryOp::Equal),
    ("!=", BinaryOp::NotEqual),
];

impl BinaryOp {
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        SYMBOLS.iter().find(|(known, _)| *known == symbol).map(|&(_, op)| op)
    }

    pub fn symbol(self) -> &'static str {
        // The table is in the order of the variants.
        let (symbol, _) = SYMBOLS[self as usize];
        symbol
    }

    pub fn is_shift(self) -> bool {
        matches!(self, BinaryOp::ShiftLeft | BinaryOp::ShiftRight)
    }

    fn on_components<'c>(self, a: Num<'c>, b: Num<'c>) -> Num<'c> {
        let oversized = || {
            // Read as unsigned, a negative count is too large as well.
            let count = b.bits_as(Scalar::Uint);
            count.constant(31.0).less(count)
        };
        match self {
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a * b,
            BinaryOp::Divide if a.kind.is_real() => a / b,
            BinaryOp::Divide => (a / b).undefined_if(Hazard::IntegerDivisionByZero, || b.is_zero()),
            BinaryOp::Remainder => (a % b)
                .undefined_if(Hazard::IntegerDivisionByZero, || b.is_zero())
                .undefined_if(Hazard::NegativeRemainder, || a.is_negative() | b.is_negative()),
            BinaryOp::ShiftLeft => (a << b).undefined_if(Hazard::OversizedShift, oversized),
            BinaryOp::ShiftRight => (a >> b).undefined_if(Hazard::OversizedShift, oversized),
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor | BinaryOp::LogicalXor => a ^ b,
            BinaryOp::Less => a.less(b),
            BinaryOp::LessEqual => a.at_most(b),
            BinaryOp::Greater => b.less(a),
            BinaryOp::GreaterEqual => b.at_most(a),
            BinaryOp::Equal => a.equals(b),
            BinaryOp::NotEqual => a.differs(b),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    /// A constructor, or an implicit conversion.
    Construct,
    Builtin(&'static Builtin),
}

impl Operation {
    /// The words of the result, followed by those of any `out` arguments.
    pub fn apply(
        self,
        emitter: &mut dyn Emitter,
        arguments: &[(&Type, &[Word])],
        result: &Type,
    ) -> Vec<Word> {
        if matches!(self, Operation::Construct) && result.basic().is_none() {
            // A struct or an array is its parts' words, one after another.
            return arguments.iter().flat_map(|(_, words)| *words).copied().collect();
        }
        let calculator = Calculator::new(emitter);
        let read = |(ty, words): &(&Type, &[Word])| Operand {
            columns: ty.basic().map_or(1, |basic| basic.columns.into()),
            nums: calculator.read(ty.scalars(), words),
        };
        let operands: Vec<Operand<'_>> = arguments.iter().map(read).collect();
        let each = |function: for<'c> fn(Num<'c>) -> Num<'c>| {
            operands[0].nums.iter().map(|&num| function(num)).collect()
        };
        let nums: Vec<Num<'_>> = match self {
            Operation::Unary(UnaryOp::Plus) => each(|num| num),
            Operation::Unary(UnaryOp::Negate) => each(|num| -num),
            Operation::Unary(UnaryOp::Not | UnaryOp::Complement) => each(|num| !num),
            Operation::Binary(op) => binary(op, &operands[0], &operands[1]),
            Operation::Construct => {
                result.basic().map_or_else(Vec::new, |basic| construct(&operands, basic))
            }
            Operation::Builtin(builtin) => builtin.apply(&operands),
        };
        nums.iter().flat_map(Num::words).copied().collect()
    }
}

fn binary<'c>(op: BinaryOp, left: &Operand<'c>, right: &Operand<'c>) -> Vec<Num<'c>> {
    let has_matrix = left.columns > 1 || right.columns > 1;
    if op == BinaryOp::Multiply && has_matrix && left.nums.len() > 1 && right.nums.len() > 1 {
        // A vector on the left is a row.
        let inner = right.rows();
        let rows = left.nums.len() / inner;
        let entry =
            |column, row| sum((0..inner).map(|k| left.nums[k * rows + row] * right.at(column, k)));
        return (0..right.columns * rows).map(|index| entry(index / rows, index % rows)).collect();
    }
    let count = left.nums.len().max(right.nums.len());
    let components =
        (0..count).map(|index| op.on_components(left.spread(index), right.spread(index)));
    match op {
        // `==` and `!=` compare whole values, and give one bool.
        BinaryOp::Equal => components.reduce(|all, next| all & next).into_iter().collect(),
        BinaryOp::NotEqual => components.reduce(|any, next| any | next).into_iter().collect(),
        _ => components.collect(),
    }
}

fn construct<'c>(operands: &[Operand<'c>], result: Basic) -> Vec<Num<'c>> {
    let first = &operands[0];
    let rows = usize::from(result.rows);
    let lone_scalar = operands.len() == 1 && first.nums.len() == 1;
    let lone_matrix = operands.len() == 1 && first.columns > 1;
    let given: Vec<Num<'c>> = operands.iter().flat_map(|operand| &operand.nums).copied().collect();
    let component = |index: usize| {
        let column = index / rows;
        let row = index % rows;
        if lone_scalar {
            // A lone scalar fills a vector, but only the diagonal of a matrix.
            if result.is_matrix() && column != row {
                given[0].typed(result.scalar, 0.0)
            } else {
                given[0]
            }
        } else if !(lone_matrix && result.is_matrix()) {
            given[index]
        } else if column < first.columns && row < first.rows() {
            first.at(column, row)
        } else {
            // A matrix made from a smaller one is filled up from the identity.
            given[0].typed(result.scalar, if column == row { 1.0 } else { 0.0 })
        }
    };
    (0..result.components()).map(|index| component(index).convert(result.scalar)).collect()
}
