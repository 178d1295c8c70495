//! Making cells: bump the size class's run, and fill the cell in.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::translator::{Step, Stop, Translator};
use crate::Value;
use crate::bytecode::Register;
use crate::cells::{ArrayCell, BoxCell, ClosureCell, Header, ObjectCell, Tag};
use crate::heap::{MAX_SMALL_CELL, Run, size_class};
use crate::jit::operand::{Kind, Layout, Operand};
use crate::jit::runtime;
use crate::jit::state::Part;
use crate::routine::Capture;

impl Translator<'_> {
    fn allocate(&mut self, size: usize, header: Header) -> ir::Value {
        let (class, cell_size) = size_class(size);
        let run = self.address_of(&self.vm.heap.runs[class]);
        let (cursor, limit) =
            (self.load(run, offset_of!(Run, cursor)), self.load(run, offset_of!(Run, limit)));
        let has_room = self.ins().icmp(IntCC::NotEqual, cursor, limit);
        let (refill, (ready, cell)) = (self.fork(has_room), self.new_meeting(types::I64));
        self.go_to(ready, &[cursor]);

        self.start_cold(refill);
        let class = self.constant(class as u64);
        self.call_cold(runtime::refill as _, [class; 3]);
        let cursor = self.load(run, offset_of!(Run, cursor));
        self.go_to(ready, &[cursor]);

        self.start(ready);
        let next = self.ins().iadd_imm_s(cell, cell_size as i64);
        self.store(next, run, offset_of!(Run, cursor));
        self.store_bits(header.bits(), cell, 0);
        cell
    }

    pub fn store_bits(&mut self, bits: u64, address: ir::Value, offset: usize) {
        let bits = self.constant(bits);
        self.store(bits, address, offset);
    }

    /// Stores values one after another in a new cell. Nothing else can be that cell, so what is
    /// known about other cells stays true.
    fn fill(
        &mut self,
        cell: Operand,
        offset: usize,
        values: &[Operand],
        part: impl Fn(usize) -> Option<Part>,
    ) {
        for (index, &value) in values.iter().enumerate() {
            let (address, word) = (self.word(cell), self.word(value));
            self.store(word, address, offset + index * size_of::<Value>());
            part(index).into_iter().for_each(|part| self.set(Self::place(part, cell), value));
        }
    }

    pub fn read_row(&self, first: Register, count: usize) -> Vec<Operand> {
        (0..count as u16).map(|index| self.read(first + index)).collect()
    }

    /// `values` hold no virtual cell.
    pub fn new_cell(&mut self, layout: Layout, values: &[Operand]) -> Operand {
        match layout {
            Layout::Box => {
                let header = Header { tag: Tag::BOX, detail: 0 };
                let cell = Operand::Word(self.allocate(size_of::<BoxCell>(), header), Kind::Cell);
                self.fill(cell, offset_of!(BoxCell, value), values, |_| Some(Part::Boxed));
                cell
            }
            Layout::Array { room } => self.new_array(values, room),
            Layout::Text => self.new_text(values),
            Layout::Object { tag, label } => {
                let size = ObjectCell::size_for(self.vm.shapes[tag].inline_capacity);
                let cell = self.allocate(size, Header { tag, detail: label });
                let object = self.learn_tag(Operand::Word(cell, Kind::Cell), tag);
                self.fill(object, size_of::<ObjectCell>(), values, |slot| Some(Part::Slot(slot)));
                object
            }
            Layout::Closure(number) => self.new_closure(number, values),
        }
    }

    fn new_array(&mut self, items: &[Operand], room: usize) -> Operand {
        let (size, capacity) = ArrayCell::inline_layout(items.len().max(room));
        let cell = self.allocate(size, Header { tag: Tag::ARRAY, detail: items.len() as u32 });
        let elements = self.ins().iadd_imm_s(cell, size_of::<ArrayCell>() as i64);
        self.store(elements, cell, offset_of!(ArrayCell, elements));
        // The whole word, which clears the flags after the capacity too.
        self.store_bits(capacity as u64, cell, offset_of!(ArrayCell, capacity));
        self.store_bits(Value::HOLE.bits(), cell, offset_of!(ArrayCell, properties));
        let array = Operand::Word(cell, Kind::Array);
        self.fill(array, size_of::<ArrayCell>(), items, |_| None);
        for part in [Part::NoProperties, Part::Unguarded] {
            self.set(Self::place(part, array), Operand::UNDEFINED);
        }
        array
    }

    fn new_closure(&mut self, number: u32, captures: &[Operand]) -> Operand {
        let routine = std::ptr::from_ref(&*self.vm.routines[number as usize]);
        let header = Header { tag: Tag::CLOSURE, detail: number };
        let cell = self.allocate(ClosureCell::size_for(captures.len()), header);
        self.store_bits(routine as u64, cell, offset_of!(ClosureCell, routine));
        self.store_bits(Value::HOLE.bits(), cell, offset_of!(ClosureCell, properties));
        let closure = Operand::Word(cell, Kind::Closure(number));
        self.fill(closure, size_of::<ClosureCell>(), captures, |index| {
            Some(Part::Capture(index as u32))
        });
        closure
    }

    /// What a new closure of this routine would capture.
    pub fn captures_for(&mut self, number: u32) -> Step<Vec<Operand>> {
        let captures = &self.vm.routines[number as usize].captures;
        if ClosureCell::size_for(captures.len()) > MAX_SMALL_CELL {
            return Err(Stop::Refused);
        }
        let find = |capture: &Capture| match *capture {
            Capture::Register(register) => Ok(self.read(register)),
            Capture::Outer(index) => self.capture(index),
        };
        captures.iter().map(find).collect()
    }
}
