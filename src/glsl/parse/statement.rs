//! Statements.

use super::Parser;
use crate::glsl::ast::{Block, Condition, Declaration, Expr, Loop, Statement};
use crate::glsl::diagnostic::{Checked, fail};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Checked<Block> {
        let start = self.span();
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            if self.peek(0).is_none() {
                return fail(start, "this `{` is never closed");
            }
            statements.push(self.statement()?);
        }
        Ok(Block { statements, span: start.to(self.last_span()) })
    }

    fn statement(&mut self) -> Checked<Statement> {
        self.nested(|parser| match parser.text(0) {
            "{" => parser.block().map(Statement::Block),
            "if" => {
                parser.at += 1;
                let condition = parser.parenthesised()?;
                let then = parser.statement()?;
                let otherwise =
                    if parser.eat("else") { Some(parser.statement()?.into()) } else { None };
                Ok(Statement::If(condition, then.into(), otherwise))
            }
            "for" | "while" | "do" => Ok(Statement::Loop(parser.looping()?.into())),
            "switch" => {
                parser.at += 1;
                Ok(Statement::Switch(parser.parenthesised()?, parser.block()?))
            }
            // Before 1.30, `case` can be a name.
            "case" | "default" if parser.dialect.version >= 130 || parser.text(0) == "default" => {
                let keyword = parser.word();
                let value =
                    if &*keyword.text == "case" { Some(parser.expression()?) } else { None };
                parser.expect(":")?;
                Ok(Statement::Label(value, keyword.span.to(parser.last_span())))
            }
            "break" | "continue" | "discard" | "return" => parser.jump(),
            _ => parser.simple_statement(),
        })
    }

    fn jump(&mut self) -> Checked<Statement> {
        let keyword = self.word();
        let statement = match &*keyword.text {
            "break" => Statement::Break(keyword.span),
            "continue" => Statement::Continue(keyword.span),
            "discard" => Statement::Discard(keyword.span),
            _ => Statement::Return(self.expression_before(";")?, keyword.span.to(self.last_span())),
        };
        self.expect(";")?;
        Ok(statement)
    }

    fn simple_statement(&mut self) -> Checked<Statement> {
        if self.at_declaration() {
            return Ok(Statement::Declaration(self.declaration()?.into()));
        }
        let expr = self.expression_before(";")?;
        self.expect(";")?;
        Ok(expr
            .map_or_else(|| Statement::Declaration(Declaration::Nothing.into()), Statement::Expr))
    }

    fn expression_before(&mut self, end: &str) -> Checked<Option<Expr>> {
        if self.text(0) == end { Ok(None) } else { self.expression().map(Some) }
    }

    fn parenthesised(&mut self) -> Checked<Expr> {
        self.expect("(")?;
        let expr = self.expression()?;
        self.expect(")")?;
        Ok(expr)
    }

    fn condition(&mut self) -> Checked<Condition> {
        if self.at_declaration() {
            Ok(Condition::Declared(self.lone_variable()?.into()))
        } else {
            self.expression().map(Condition::Expr)
        }
    }

    fn looping(&mut self) -> Checked<Loop> {
        let keyword = self.word();
        let mut start = None;
        let mut condition = None;
        let mut step = None;
        let body = if &*keyword.text == "do" {
            let body = self.statement()?;
            self.expect("while")?;
            condition = Some(Condition::Expr(self.parenthesised()?));
            self.expect(";")?;
            body
        } else {
            self.expect("(")?;
            if &*keyword.text == "for" {
                start = Some(self.simple_statement()?);
                if self.text(0) != ";" {
                    condition = Some(self.condition()?);
                }
                self.expect(";")?;
                step = self.expression_before(")")?;
            } else {
                condition = Some(self.condition()?);
            }
            self.expect(")")?;
            self.statement()?
        };
        Ok(Loop { span: keyword.span.to(self.last_span()), keyword, start, condition, step, body })
    }
}
