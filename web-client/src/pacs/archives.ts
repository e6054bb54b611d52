import { api } from "../core/api";

export interface RemoteStudy {
  archive: string;
  studyUid: string;
  patientName: string;
  patientId: string;
  birthDate: string;
  sex: string;
  accession: string;
  studyDate: string;
  studyDescription: string;
  modality: string;
  series: number;
  instances: number;
}

export async function archiveNames(): Promise<string[]> {
  const { archives } = await api<{ archives: { name: string }[] }>("GET", "/archives");
  return archives.map(({ name }) => name);
}

export function archivePath(name: string): string {
  return `/archives/${encodeURIComponent(name)}`;
}
