/** Rejects with `failure`, or else with the browser's own error. */
export function resultOf<T>(request: IDBRequest<T>, failure?: Error): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(failure ?? request.error);
  });
}
