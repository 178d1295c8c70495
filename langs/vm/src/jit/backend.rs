//! Cranelift, and the memory that its code runs from. The memory is freed with the VM.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};

use crate::heap::Region;

/// Past this much code, a run compiles no more.
const MAX_CODE_BYTES: usize = 32 << 20;
/// How many words a helper behind the trampoline takes.
pub(super) const COLD_ARGUMENTS: usize = 5;

pub(super) struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    regions: Vec<Region>,
    code_bytes: usize,
    /// Calls the helper that is its last argument, and saves every register around it. Rare calls
    /// go through it, so that the hot path beside them need not spill.
    pub trampoline: usize,
}

/// A signature of 64-bit words.
pub(super) fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(types::I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

impl Backend {
    /// `None` where Cranelift has no back end, or the system allows no new code.
    pub fn new() -> Option<Self> {
        if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
            return None;
        }
        let mut flags = settings::builder();
        flags.set("opt_level", "speed").ok()?;
        flags.set("unwind_info", "false").ok()?;
        flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut backend = Self {
            isa,
            context: Context::new(),
            regions: Vec::new(),
            code_bytes: 0,
            trampoline: 0,
        };
        backend.trampoline = backend.install(trampoline(backend.convention()), usize::MAX)?;
        Some(backend)
    }

    /// The convention of `extern "C"`.
    pub fn convention(&self) -> CallConv {
        self.isa.default_call_conv()
    }

    pub fn is_full(&self) -> bool {
        self.code_bytes > MAX_CODE_BYTES
    }

    /// Compiles a function, and gives its address.
    pub fn install(&mut self, function: ir::Function, max_frame: usize) -> Option<usize> {
        self.context.clear();
        self.context.func = function;
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(
            compiled.is_ok(),
            "Cranelift refused the code: {:?}",
            compiled.err().map(|error| error.inner)
        );
        let buffer = &compiled.ok()?.buffer;
        // A relocation is a call to a C library function, which only very old processors need.
        if !buffer.relocs().is_empty()
            || buffer.frame_layout()?.frame_to_fp_offset as usize > max_frame
        {
            return None;
        }
        let region = Region::executable(buffer.data())?;
        self.code_bytes += buffer.data().len().next_multiple_of(4096);
        let address = region.start() as usize;
        self.regions.push(region);
        Some(address)
    }
}

fn trampoline(convention: CallConv) -> ir::Function {
    let mut function = ir::Function::new();
    function.signature = signature(CallConv::PreserveAll, COLD_ARGUMENTS + 1, 0);
    let helper_signature = function.import_signature(signature(convention, COLD_ARGUMENTS, 0));
    let block = function.dfg.make_block();
    let parameters =
        [(); COLD_ARGUMENTS + 1].map(|()| function.dfg.append_block_param(block, types::I64));
    let [arguments @ .., helper] = parameters;
    let mut cursor = FuncCursor::new(&mut function);
    cursor.insert_block(block);
    cursor.ins().call_indirect(helper_signature, helper, &arguments);
    cursor.ins().return_(&[]);
    function
}
