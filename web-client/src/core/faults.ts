// The server's errors are in English. These are the ones that a clinician commonly meets, by a part
// of their sentence; the first that fits is taken.
import { t } from "./i18n";

const JAPANESE: [english: string, japanese: string][] = [
  ["No trachea was found", "気管が見つかりません。胸部 CT でないか、気管が撮影範囲外です。"],
  ["not a chest CT", "胸部 CT ではないため、気道や肺は抽出できません。"],
  ["so no trachea can be found", "画素間隔が不明なため、気管を探せません。"],
  ["The name or the password is wrong", "ユーザー名またはパスワードが違います。"],
  ["Too many sign-ins", "サインインの失敗が続きました。しばらく待ってからお試しください。"],
  ["A password has at least", "パスワードは 10 文字以上にしてください。"],
  ["That name is taken", "その名前は既に使われています。"],
  ["The server is full", "サーバーが満員です。空きができ次第、接続します。"],
  ["ended or was revoked", "このリンクまたはサインインは無効か、期限切れです。"],
  ["role, and yours is", "この操作を行う権限がありません。"],
  ["has no role in Carina", "この院内アカウントには Carina の権限がありません。"],
  ["This guest link does not reach", "このゲスト用リンクでは開けません。"],
  ["A guest can change only", "ゲストが変更できるのは自分の計測とメモだけです。"],
  ["Only the driver or the host", "操作中の人かホストだけが行えます。操作権を依頼してください。"],
  ["has been changed or deleted", "検査が変更または削除されました。"],
  ["The disk is full", "サーバーのディスクがいっぱいです。"],
  ["mm from the lumen", "点が内腔から離れすぎています。"],
  ["Two of the points are the same", "2 つの点が同じ位置です。"],
  ["does not stand out", "中心と周囲の値に差がないため、病変を抽出できません。"],
  ["Nothing near the seed", "この位置の近くに内腔が見つかりません。"],
  ["no lumen at the seed", "この位置は周囲の組織と差がなく、内腔ではありません。"],
  ["too short to have a centreline", "内腔が短すぎるため、中心線を作れません。"],
  ["would erase the whole lumen", "内腔がすべて消えるため、実行できません。"],
];

export function faultText(message: string): string {
  return t(message, JAPANESE.find(([english]) => message.includes(english))?.[1] ?? message);
}
