//! Traces as a later release might write them.

use std::sync::Arc;

use prost::Message;

use super::container::{
    Container, HEADER_BYTES, RECORD_HEADER_BYTES, kind, write_header, write_record,
};
use super::{Reader, Writer, wire};
use crate::model::{Counts, Draw, Mode, Program, SourceFile, Stage, Type, Value};

fn draw() -> Draw {
    let mut program = Program::default();
    program.add_unit(Stage::FIRST, SourceFile::new("a.vert", "void main() {}"));
    let mut draw = Draw::new(Arc::new(program), Mode::Lines, 4);
    draw.set_uniform("zero", Value::from_numbers(Type::FLOAT, [-0.0]));
    draw.state.line_width = -0.0;
    draw
}

/// A trace of two draws. `change` makes the records of each other kind than those that hold data,
/// whose offsets stay as they are. The index is left off, so the reader meets every record.
fn rewritten(mut change: impl FnMut(u32, Vec<u8>) -> Vec<(u32, Vec<u8>)>) -> Reader {
    let mut writer = Writer::new(Vec::new(), "memory".into(), "").unwrap();
    for _ in 0..2 {
        writer.begin(&draw().into(), None, None).unwrap();
        writer.end(&[], Counts::default(), 9).unwrap();
    }
    let container = Container::of_memory(writer.finish().unwrap().0);
    let mut bytes = Vec::new();
    write_header(&mut bytes).unwrap();
    let mut offset = HEADER_BYTES;
    while offset < container.index_offset().unwrap() {
        let (kind, payload) = container.record(offset).unwrap();
        offset += RECORD_HEADER_BYTES + payload.len() as u64;
        let records = if kind < kind::WORK { vec![(kind, payload)] } else { change(kind, payload) };
        for (kind, payload) in records {
            write_record(&mut bytes, kind, &payload).unwrap();
        }
    }
    Reader::of_bytes(bytes).unwrap()
}

#[test]
fn unknown_fields_and_records_are_skipped() {
    #[derive(Message)]
    struct Later {
        #[prost(string, tag = 900)]
        remark: String,
    }
    let later = Later { remark: "from the future".into() }.encode_to_vec();
    let reader = rewritten(|kind, payload| {
        vec![(kind, [later.clone(), payload].concat()), (900, vec![1, 2, 3])]
    });
    assert_eq!(reader.index.draws.len(), 2);
    for entry in &reader.index.draws {
        let loaded = reader.draw(entry).unwrap();
        assert_eq!(loaded, draw());
        assert!(loaded.state.line_width.is_sign_negative());
        assert_eq!(entry.output_hash(), Some(9));
    }
}

/// Checks that only the first draw is set aside, and returns why.
fn with_first_changed<M: Message + Default>(wanted: u32, change: impl FnOnce(&mut M)) -> String {
    let mut change = Some(change);
    let reader = rewritten(|kind, mut payload| {
        if let Some(change) = change.take_if(|_| kind == wanted) {
            let mut message = M::decode(payload.as_slice()).unwrap();
            change(&mut message);
            payload = message.encode_to_vec();
        }
        vec![(kind, payload)]
    });
    let [first, second] = reader.index.draws.as_slice() else { panic!("a draw is lost") };
    assert!(reader.draw(first).is_err());
    assert_eq!(reader.draw(second).unwrap(), draw());
    first.skipped().unwrap().to_owned()
}

#[test]
fn work_that_needs_a_later_release_is_set_aside_and_says_so() {
    let needy = with_first_changed(kind::WORK, |work: &mut wire::work::Work| {
        work.start.needs.push("rays".into())
    });
    assert_eq!(needy, "it needs `rays`, which this vertrace lacks; upgrade vertrace");
    let piece = wire::work::Piece { stage: 0x9559, count: 4, ..Default::default() };
    let staged =
        with_first_changed(kind::WORK_END, |end: &mut wire::work::End| end.unstored.push(piece));
    assert!(staged.contains("the stage 0x9559"));
}
