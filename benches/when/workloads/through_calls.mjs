import { effect, signal } from "alien-signals";

const water = signal(0);
const hopper = { beans: signal(0) };
const isReady = () => (water() + hopper.beans()) % 1000 === 0;
let cups = 0;
effect(() => {
  if (isReady()) cups++;
});
function refill() {
  water(water() + 1);
  hopper.beans(hopper.beans() + 2);
}
for (let i = 0; i < 5000000; i++) refill();
console.log(cups);
