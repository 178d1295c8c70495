import { effect, signal } from "alien-signals";

const score = signal(0);
let prizes = 0;
effect(() => {
  if (score() % 1000 === 0) prizes++;
});
for (let i = 0; i < 10000000; i++) score(score() + 1);
console.log(prizes);
