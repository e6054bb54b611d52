declare module "js-aruco2" {
  export namespace AR {
    class Detector {
      constructor(settings: { maxHammingDistance: number });
      dictionary: { generateSVG(id: number): string };
      /** Corners run clockwise from the marker's own top left. */
      detect(image: ImageData): { id: number; corners: { x: number; y: number }[] }[];
    }
  }
}
