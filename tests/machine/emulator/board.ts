// An Arduino Uno in avr8js, running the Intel HEX file named on the command line. It ends when its
// standard input does, and speaks one line at a time:
//
//   in:  serial BYTE...     bytes for the board's UART
//        analog INPUT VOLTS
//        digital PIN LEVEL
//        restart            as after a dip in its power
//   out: serial BYTE...     bytes from the UART
//        pins SHARE...      for each of pins 0 to 13, the share of the last slice that it was high

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import * as avr from "avr8js";

const HERTZ = 16_000_000;
const SLICE_MS = 20;
const SLICE_CYCLES = (HERTZ * SLICE_MS) / 1000;
const FLASH_BYTES = 32_768;
const PINS = 14;

function readHex(path: string): Uint16Array {
  const flash = new Uint8Array(FLASH_BYTES);
  for (const line of readFileSync(path, "utf8").split("\n")) {
    const record = Buffer.from(line.trim().slice(1), "hex");
    const isData = record[3] === 0;
    if (isData) flash.set(record.subarray(4, -1), record.readUInt16BE(1));
  }
  return new Uint16Array(flash.buffer);
}

/** Measures how long one pin is driven high, so that PWM shows as its duty. */
class Probe {
  private isHigh = false;
  private highCycles = 0;
  private lastLook = 0;
  private lastReport = 0;

  constructor(
    private readonly cpu: avr.CPU,
    private readonly port: avr.AVRIOPort,
    private readonly bit: number,
  ) {
    port.addListener(() => this.look());
  }

  drive(isHigh: boolean): void {
    this.port.setPin(this.bit, isHigh);
  }

  takeShare(): number {
    this.look();
    const share = this.highCycles / (this.cpu.cycles - this.lastReport);
    this.highCycles = 0;
    this.lastReport = this.cpu.cycles;
    return share;
  }

  private look(): void {
    if (this.isHigh) this.highCycles += this.cpu.cycles - this.lastLook;
    this.lastLook = this.cpu.cycles;
    this.isHigh = this.port.pinState(this.bit) === avr.PinState.High;
  }
}

class Board {
  private readonly cpu: avr.CPU;
  private readonly uart: avr.AVRUSART;
  private readonly adc: avr.AVRADC;
  private readonly probes: Probe[];
  private readonly incoming: number[] = [];
  private readonly outgoing: number[] = [];

  constructor(flash: Uint16Array) {
    const cpu = new avr.CPU(flash);
    const portB = new avr.AVRIOPort(cpu, avr.portBConfig);
    const portD = new avr.AVRIOPort(cpu, avr.portDConfig);
    for (const config of [avr.timer0Config, avr.timer1Config, avr.timer2Config]) {
      void new avr.AVRTimer(cpu, config);
    }
    this.cpu = cpu;
    this.adc = new avr.AVRADC(cpu, avr.adcConfig);
    this.uart = new avr.AVRUSART(cpu, avr.usart0Config, HERTZ);
    this.uart.onByteTransmit = (byte: number): void => void this.outgoing.push(byte);
    this.probes = Array.from(
      { length: PINS },
      (_, pin: number) => new Probe(cpu, pin < 8 ? portD : portB, pin % 8),
    );
  }

  obey(line: string): void {
    const [command, ...words] = line.split(" ");
    const numbers = words.map(Number);
    const [index = 0, value = 0] = numbers;
    if (command === "serial") this.incoming.push(...numbers);
    else if (command === "analog") this.adc.channelValues[index] = value;
    else if (command === "digital") this.probes[index]?.drive(value > 0);
    else throw new Error(`unknown command: ${line}`);
  }

  /** Runs one slice, and gives the lines that tell what happened in it. */
  run(): string {
    // The UART holds one byte, so each gets a quarter of a millisecond to be taken.
    const byteCycles = HERTZ / 4000;
    const { cpu } = this;
    for (let done = 0; done < SLICE_CYCLES; done += byteCycles) {
      const next = this.incoming[0];
      if (next !== undefined && this.uart.writeByte(next)) this.incoming.shift();
      for (const end = cpu.cycles + byteCycles; cpu.cycles < end; cpu.tick()) {
        avr.avrInstruction(cpu);
      }
    }
    const shares = this.probes.map((probe: Probe) => probe.takeShare().toFixed(3));
    return `serial ${this.outgoing.splice(0).join(" ")}\npins ${shares.join(" ")}\n`;
  }
}

const firmware = readHex(process.argv[2] ?? "");
let board = new Board(firmware);
createInterface({ input: process.stdin })
  .on("line", (line: string) => {
    if (line === "restart") board = new Board(firmware);
    else board.obey(line);
  })
  .on("close", () => process.exit(0));
for (;;) {
  const due = performance.now() + SLICE_MS;
  process.stdout.write(board.run());
  await sleep(Math.max(0, due - performance.now()));
}
