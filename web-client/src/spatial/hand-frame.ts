// Runs MediaPipe's hand model in a frame of its own, the only place where eval is allowed. The page
// posts pictures to it, and it posts back what hands are in each. It can reach no other host.
import type { Hands as Model } from "@mediapipe/hands";
import type { Sighting } from "./grip";

declare const Hands: typeof Model;

const model = new Hands({ locateFile: (name) => name });
const canvas = document.createElement("canvas");
const answer = (message: { hands: Sighting[] } | { fault: string }): void =>
  parent.postMessage(message, location.origin);

// As in a mirror, so that a hand moving right moves right, and a right hand is called so.
model.setOptions({ selfieMode: true, maxNumHands: 2, modelComplexity: 0 });
model.onResults(({ multiHandLandmarks = [], multiHandedness = [] }) =>
  answer({
    hands: multiHandLandmarks.map((marks, index) => ({
      side: multiHandedness[index]?.label ?? "Right",
      marks: marks.map(({ x, y, z }) => [x, y, z]),
    })),
  }),
);
addEventListener("message", ({ data: picture, origin }: MessageEvent<ImageBitmap>) => {
  if (origin !== location.origin) return;
  Object.assign(canvas, { width: picture.width, height: picture.height });
  canvas.getContext("2d")?.drawImage(picture, 0, 0);
  picture.close();
  model.send({ image: canvas }).catch((error: unknown) => answer({ fault: String(error) }));
});
