import { effect, signal } from "alien-signals";

const tanks = [0, 0, 0, 0].map((level) => signal(level));
let alarms = 0;
effect(() => {
  if (tanks[0]() + tanks[1]() > tanks[2]() + tanks[3]()) alarms++;
});
const fill = (which) => tanks[which](tanks[which]() + 1);
for (let i = 0; i < 10000000; i++) fill(i % 4);
console.log(alarms);
