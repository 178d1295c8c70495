import { effect, signal } from "alien-signals";

const clock = signal(0);
let rings = 0;
for (let period = 2; period < 1002; period++) {
  effect(() => {
    if (clock() % period === 0) rings++;
  });
}
for (let i = 0; i < 10000; i++) clock(clock() + 1);
console.log(rings);
