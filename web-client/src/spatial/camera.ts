// The device's camera, with a plain word for each way in which it can be missing.
import { h } from "../core/dom";
import { t } from "../core/i18n";
import { showError } from "../core/notices";
import type { Scope } from "../core/scope";

const FAULTS: Record<string, string> = {
  NotAllowedError: t(
    "Carina has no permission to use the camera. Allow it in the browser's site settings.",
    "カメラの使用が許可されていません。ブラウザーのサイト設定で許可してください。",
  ),
  NotFoundError: t("This device has no camera.", "この端末にはカメラがありません。"),
  NotReadableError: t(
    "The camera is in use by another program.",
    "カメラは他のアプリで使用中です。",
  ),
};

export function requireSecure(): void {
  if (!isSecureContext)
    throw new Error(
      t("The browser allows this only over HTTPS.", "この機能には HTTPS 接続が必要です。"),
    );
}

export async function openCamera(
  scope: Scope,
  facingMode: "user" | "environment",
  width: number,
): Promise<HTMLVideoElement> {
  requireSecure();
  const stream = await navigator.mediaDevices
    .getUserMedia({ video: { facingMode, width: { ideal: width } } })
    .catch((error: Error) => {
      throw new Error(
        FAULTS[error.name] ??
          t(
            `The camera cannot be used: ${error.message}`,
            `カメラを使用できません: ${error.message}`,
          ),
      );
    });
  const video = h("video", { playsinline: true });
  video.muted = true;
  video.srcObject = stream;
  for (const track of stream.getTracks()) scope.atEnd(() => track.stop());
  await video.play();
  return video;
}

/** Calls `look` for each new picture, never twice at once. An error ends the scope. */
export function eachPicture(scope: Scope, video: HTMLVideoElement, look: () => unknown): void {
  let seen = -1;
  const next = async (): Promise<void> => {
    if (scope.signal.aborted) return;
    try {
      if (video.currentTime !== seen && video.videoWidth) {
        seen = video.currentTime;
        await look();
      }
      requestAnimationFrame(next);
    } catch (error) {
      showError(error);
      scope.end();
    }
  };
  void next();
}
